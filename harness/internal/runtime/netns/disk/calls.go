// Package disk serves the hosts' disks through FUSE, and makes them fail.
//
// The server is a process of its own, which never touches what it serves. A process
// that did could wait for itself, in a sleep that not even SIGKILL ends. As it is, the
// server's death fails every open request, and the mounts go with their namespaces.
package disk

import (
	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// Name is the argv[0] by which a process knows that it is to be the server.
const Name = "ringlab-disks"

// The calls that the server answers. They name a disk by its host's number.
var (
	// Add makes a disk that starts as a copy of the call's file, a folder.
	Add = ipc.Method[Config, ipc.None]("add")
	// Serve answers the requests of a new mount, whose /dev/fuse is the call's file.
	Serve = ipc.Method[int, ipc.None]("serve")
	// Sync saves all that was written.
	Sync = ipc.Method[int, ipc.None]("sync")
	// Cut stops the disks of any of the hosts: their mounts change nothing any more.
	Cut = ipc.Method[[]int, ipc.None]("cut")
	// Lose undoes what was not synced. The disk then needs a new mount, since the
	// kernel's caches of the old one show what is gone.
	Lose = ipc.Method[proc.PowerLoss, ipc.None]("lose")
	// Trouble begins or ends a fault.
	Trouble = ipc.Method[TroubleRequest, ipc.None]("trouble")
	// Hurry suspends delays, or ends one such suspension.
	Hurry = ipc.Method[HurryRequest, ipc.None]("hurry")
	// Reports has an entry for each disk.
	Reports = ipc.Method[ipc.None, []proc.DiskReport]("reports")
	// Close leaves each disk's files in its host's folder.
	Close = ipc.Method[ipc.None, ipc.None]("close")
)

// A Config describes a disk.
type Config struct {
	Host int
	// Dir is the host's folder, and Kept the relative path in it where Close leaves the files.
	Dir, Kept string
}

// A TroubleRequest is the request of Trouble.
type TroubleRequest struct {
	Host, Fault int
	// Trouble is nil to end the fault.
	Trouble *faults.DiskTrouble
}

// A HurryRequest is the request of Hurry.
type HurryRequest struct {
	Host int
	End  bool
}
