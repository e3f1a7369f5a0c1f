package nsinit

import "golang.org/x/sys/unix"

// GrowFileTable makes room for so many descriptors in the calling process. The kernel
// would double the table as it fills, and each time keep all threads that open a file
// waiting for an RCU grace period. This waits for one.
func GrowFileTable(files int) {
	if fd, err := unix.FcntlInt(uintptr(unix.Stderr), unix.F_DUPFD_CLOEXEC, files); err == nil {
		unix.Close(fd)
	}
}
