//go:build !unix

package nodeapi

import (
	"errors"
	"os"
)

// MapCounters is not available on this system.
func MapCounters(*os.File) (c *Counters, unmap func() error, err error) {
	return nil, nil, errors.New("counters in a file need a Unix system")
}
