//go:build !linux

package netns

import (
	"errors"
	"os"
	"runtime"

	"github.com/ringlab/ringlab/harness/internal/runtime/netns/cgroup"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
)

func privileged() bool { return false }

func removeCgroups(cgroup.Trees) error { return nil }

func inspect(Size) []preflight.Finding {
	return []preflight.Finding{{
		Name:   "operating system",
		Detail: "this is " + runtime.GOOS + ", not Linux, and real hosts need Linux namespaces",
		Remedy: "use --runtime sim, or run ringlab in a Linux virtual machine",
	}}
}

func launch(int) (*initProcess, error) { return nil, errors.ErrUnsupported }

func replaceSocket(uintptr, *os.File, bool) error { return errors.ErrUnsupported }
