package remote

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// checkUser stands in for file permissions, which an abstract socket lacks.
func (c conn) checkUser() error {
	raw, err := c.SyscallConn()
	if err != nil {
		return err
	}
	var peer *unix.Ucred
	var peerErr error
	err = raw.Control(func(fd uintptr) { peer, peerErr = unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED) })
	if err = errors.Join(err, peerErr); err == nil && int(peer.Uid) != os.Geteuid() {
		return errors.New("the testbed's socket belongs to another user")
	}
	return err
}

func encodeFiles(files []*os.File) []byte {
	if len(files) == 0 {
		return nil
	}
	fds := make([]int, len(files))
	for i, f := range files {
		fds[i] = int(f.Fd())
	}
	return unix.UnixRights(fds...)
}

func decodeFiles(control []byte) (files []*os.File) {
	// The kernel wrote these, so they parse.
	messages, _ := unix.ParseSocketControlMessage(control)
	for _, m := range messages {
		fds, _ := unix.ParseUnixRights(&m)
		for _, fd := range fds {
			files = append(files, os.NewFile(uintptr(fd), "stream"))
		}
	}
	return files
}
