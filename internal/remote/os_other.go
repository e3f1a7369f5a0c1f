//go:build !linux

package remote

import (
	"errors"
	"os"
)

// No testbed is ever up on these systems, so none of this is reached.

func (conn) checkUser() error       { return errors.ErrUnsupported }
func encodeFiles([]*os.File) []byte { return nil }
func decodeFiles([]byte) []*os.File { return nil }
