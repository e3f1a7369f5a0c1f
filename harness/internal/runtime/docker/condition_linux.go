package docker

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"syscall"

	"github.com/ringlab/ringlab/harness/internal/runtime/netns/cgroup"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/procfs"
)

// processesOf returns all that run in the containers of some programs.
// Orphans go to a container's first process, which is the program or its parent.
func processesOf(programs []int) []int {
	roots := slices.Clone(programs)
	for i, pid := range roots {
		if stat, ok := procfs.Process(pid); ok && sameNamespace(pid, stat.Parent) {
			roots[i] = stat.Parent
		}
	}
	return procfs.Trees(roots...)
}

func sameNamespace(a, b int) bool {
	first, _ := os.Readlink(fmt.Sprintf("/proc/%d/ns/mnt", a))
	second, _ := os.Readlink(fmt.Sprintf("/proc/%d/ns/mnt", b))
	return first != "" && first == second
}

// throttledPeriods counts those of a program's container. If that has ended, the error is an [fs.ErrNotExist].
func throttledPeriods(program int) (int64, error) {
	group, err := cgroup.OfProcess(program, cgroup.CPU)
	if stat, ok := procfs.Process(program); !ok || stat.State == 'Z' || errors.Is(err, syscall.ESRCH) {
		return 0, fs.ErrNotExist // the kernel shows an ended process in the root group
	}
	if err != nil {
		return 0, err
	}
	return group.Throttled()
}
