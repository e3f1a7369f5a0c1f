//go:build !linux

package control

import (
	"errors"
	"os"
)

func packRights([]*os.File) ([]byte, error) { return nil, errors.ErrUnsupported }

func unpackRights([]byte, int) (files []*os.File, sent bool) { return nil, false }
