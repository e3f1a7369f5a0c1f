//go:build !linux

package docker

import "errors"

func processesOf([]int) []int { return nil }

func throttledPeriods(int) (int64, error) { return 0, errors.ErrUnsupported }
