package cgroup

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// period is the time, in microseconds, over which the kernel enforces a share of the CPU.
const period = 100_000

// A Group is one host's group in each hierarchy. An empty one limits nothing.
type Group []Tree

// Add makes a host's group. A limit of zero is none.
func (trees Trees) Add(name string, cpus float64, memory int64) (g Group, err error) {
	if cpus == 0 && memory == 0 {
		return nil, nil
	}
	for _, t := range trees {
		t = t.ofHost(name)
		if err := os.Mkdir(t.Dir, 0o755); err != nil {
			return nil, err
		}
		for _, s := range t.settings(cpus, memory) {
			if err := set(t.Dir, s.file, s.value); err != nil && (!s.optional || !errors.Is(err, fs.ErrNotExist)) {
				return nil, err
			}
		}
		g = append(g, t)
	}
	return g, nil
}

// ofHost returns a host's group below the run's.
func (t Tree) ofHost(name string) Tree {
	t.Dir = filepath.Join(t.Dir, "host-"+name) // a bare name could be that of a file, such as tasks
	return t
}

type setting struct {
	file, value string
	// optional is true for a file that only kernels which account for swap have.
	optional bool
}

func (t Tree) settings(cpus float64, memory int64) (settings []setting) {
	if cpus > 0 && slices.Contains(t.Controllers, CPU) {
		settings = t.cpuSettings(cpus, period)
	}
	if memory > 0 && slices.Contains(t.Controllers, Memory) {
		if t.Unified {
			settings = append(settings,
				setting{file: "memory.max", value: fmt.Sprint(memory)},
				setting{file: "memory.swap.max", value: "0", optional: true})
		} else {
			settings = append(settings,
				setting{file: "memory.limit_in_bytes", value: fmt.Sprint(memory)},
				setting{file: "memory.memsw.limit_in_bytes", value: fmt.Sprint(memory), optional: true},
				setting{file: "memory.swappiness", value: "0"})
		}
	}
	return settings
}

// cpuSettings replace any earlier limit. With zero CPUs there is none.
func (t Tree) cpuSettings(cpus float64, period int) []setting {
	quota := int64(cpus*float64(period) + 0.5)
	// Version 1 checks each write against the limits of the groups above, so a new period
	// must not meet the old quota.
	none := setting{file: "cpu.cfs_quota_us", value: "-1"}
	switch {
	case t.Unified && cpus == 0:
		return []setting{{file: "cpu.max", value: "max"}}
	case t.Unified:
		return []setting{{file: "cpu.max", value: fmt.Sprint(quota, period)}}
	case cpus == 0:
		return []setting{none}
	default:
		return []setting{none, {file: "cpu.cfs_period_us", value: fmt.Sprint(period)}, {file: "cpu.cfs_quota_us", value: fmt.Sprint(quota)}}
	}
}

// Enter arranges that the calling thread's next child, if started with attr, is
// in the group from its first instruction. Call leave after the fork, and after
// an error too.
func (g Group) Enter(attr *syscall.SysProcAttr) (leave func() error, err error) {
	var undo []func() error
	leave = func() (err error) {
		for _, step := range undo {
			err = errors.Join(err, step())
		}
		return err
	}
	for _, t := range g {
		if t.Unified {
			dir, err := os.Open(t.Dir)
			if err != nil {
				return leave, err
			}
			attr.UseCgroupFD = true
			attr.CgroupFD = int(dir.Fd())
			undo = append(undo, dir.Close)
			continue
		}
		// Version 1 cannot fork into a group, but it lets a single thread join one.
		if err := set(t.Dir, "tasks", "0"); err != nil {
			return leave, err
		}
		undo = append(undo, func() error { return set(filepath.Dir(filepath.Dir(t.Dir)), "tasks", "0") })
	}
	return leave, nil
}

// Kills counts the processes that the kernel has killed at the memory limit.
func (g Group) Kills() (n int) {
	for _, t := range g {
		file := "memory.oom_control"
		if t.Unified {
			file = "memory.events"
		}
		text, _ := os.ReadFile(filepath.Join(t.Dir, file)) // only one hierarchy has it
		if _, rest, ok := strings.Cut(string(text), "\noom_kill "); ok {
			_, _ = fmt.Sscan(rest, &n)
		}
	}
	return n
}

func set(dir, file, value string) error {
	f, err := os.OpenFile(filepath.Join(dir, file), os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	_, err = f.WriteString(value)
	return errors.Join(err, f.Close())
}
