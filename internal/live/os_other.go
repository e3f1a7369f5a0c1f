//go:build !linux

package live

import (
	"errors"
	"os"
)

// No machine starts on these systems, so neither function is reached.

func memoryFile(string) (*os.File, error) { return nil, errors.ErrUnsupported }

func allowedCores() func(core int) bool { return func(int) bool { return false } }
