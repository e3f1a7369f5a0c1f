package cli

import (
	"os"
	"runtime"
)

// coresPerThread leaves the harness twice the eighth of a machine that it needs.
const coresPerThread = 4

// spareCores confines this process to its share of a machine that it has in
// common with the hosts. Go wakes an idle thread with almost every answer, in
// case there is more to do, and that takes the CPU from a node. The Go API
// cannot do this, since the process is its caller's.
func spareCores() (undo func()) {
	if os.Getenv("GOMAXPROCS") != "" {
		return func() {}
	}
	runtime.GOMAXPROCS((runtime.GOMAXPROCS(0) + coresPerThread - 1) / coresPerThread)
	return runtime.SetDefaultGOMAXPROCS
}
