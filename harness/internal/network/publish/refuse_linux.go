package publish

import (
	"errors"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// setListening relies on Linux keeping the port of a listener that is shut down.
// Without SO_REUSEADDR, nobody can bind it meanwhile.
func setListening(s syscall.Conn, listening bool) error {
	return control(s, func(fd int) error {
		if listening {
			return errors.Join(unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1), os.NewSyscallError("listen", unix.Listen(fd, unix.SOMAXCONN)))
		}
		return errors.Join(unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 0), os.NewSyscallError("shutdown", unix.Shutdown(fd, unix.SHUT_RD)))
	})
}

// setReceiving stops a UDP socket by connecting it to itself. The kernel then answers
// all other senders with "port unreachable".
func setReceiving(s syscall.Conn, receiving bool) error {
	return control(s, func(fd int) error {
		if receiving {
			nobody := unix.RawSockaddr{Family: unix.AF_UNSPEC}
			if _, _, errno := unix.Syscall(unix.SYS_CONNECT, uintptr(fd), uintptr(unsafe.Pointer(&nobody)), unsafe.Sizeof(nobody)); errno != 0 {
				return os.NewSyscallError("connect", errno)
			}
			return nil
		}
		self, err := unix.Getsockname(fd)
		if err != nil {
			return os.NewSyscallError("getsockname", err)
		}
		return os.NewSyscallError("connect", unix.Connect(fd, self))
	})
}

func control(s syscall.Conn, use func(fd int) error) error {
	raw, err := s.SyscallConn()
	if err != nil {
		return err
	}
	if failure := raw.Control(func(fd uintptr) { err = use(int(fd)) }); failure != nil {
		return failure
	}
	return err
}
