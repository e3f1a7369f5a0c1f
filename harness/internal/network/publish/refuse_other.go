//go:build !linux

package publish

import (
	"errors"
	"syscall"
)

func setListening(syscall.Conn, bool) error { return errors.ErrUnsupported }
func setReceiving(syscall.Conn, bool) error { return errors.ErrUnsupported }
