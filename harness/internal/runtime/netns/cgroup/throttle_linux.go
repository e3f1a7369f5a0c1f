package cgroup

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/moby/sys/mountinfo"
	"golang.org/x/sys/unix"
)

// A Throttle lowers the CPU limit of a host for a time.
type Throttle struct {
	tree Tree
	// usual is the host's group at other times, and cpus its limit then.
	usual Group
	cpus  float64
	// earlier counts the periods in which that limit had held it back.
	earlier int64
}

// Grow makes the groups that trees has gained since it was old, by [Trees.WithCPU].
func (trees Trees) Grow(old Trees) error {
	for _, t := range trees[:len(old)] {
		if err := t.handDown(); err != nil {
			return err
		}
	}
	return trees[len(old):].Create()
}

// NewThrottle returns a throttle for a host that has a group and a limit, or none. The
// trees must have the CPU controller.
func (trees Trees) NewThrottle(name string, usual Group, cpus float64) (_ *Throttle, err error) {
	run, _ := trees.cpu()
	t := &Throttle{tree: run.ofHost(name), usual: usual, cpus: cpus}
	if t.borrowed() {
		if err := os.Mkdir(t.tree.Dir, 0o755); err != nil {
			return nil, err
		}
	}
	t.earlier, err = t.tree.Throttled()
	return t, err
}

// borrowed reports whether the host is in the throttle's group only while it is throttled.
func (t *Throttle) borrowed() bool {
	return !slices.ContainsFunc(t.usual, func(own Tree) bool { return own.Dir == t.tree.Dir })
}

// Set limits the host, whose processes list returns. It returns the group that new ones must enter.
func (t *Throttle) Set(cpus float64, list func() []int) (Group, error) {
	if err := t.limit(cpus, evenPeriod(cpus)); err != nil || !t.borrowed() {
		return t.usual, err
	}
	return append(slices.Clone(t.usual), t.tree), move(t.tree.Dir, func() []int {
		inside := t.members()
		return slices.DeleteFunc(list(), func(pid int) bool { return slices.Contains(inside, pid) })
	})
}

// Lift gives the host back its own limit, and returns its own group.
func (t *Throttle) Lift() (Group, error) {
	if err := t.limit(t.cpus, period); err != nil || !t.borrowed() {
		return t.usual, err
	}
	// Even without a limit, the processes of a group together get only one's share of a busy machine.
	return t.usual, move(t.tree.Home, t.members)
}

// Periods counts those in which the kernel has held the host back, since t was made.
func (t *Throttle) Periods() (int64, error) {
	periods, err := t.tree.Throttled()
	return periods - t.earlier, err
}

// evenPeriod returns a short period, so that a host is slow and not frozen by turns.
func evenPeriod(cpus float64) (microseconds int) {
	const leastQuota, leastPeriod = 1_000, 10_000 // the kernel takes no smaller quota
	return max(leastPeriod, int(math.Ceil(leastQuota/cpus)))
}

func (t *Throttle) limit(cpus float64, period int) error {
	for _, s := range t.tree.cpuSettings(cpus, period) {
		if err := set(t.tree.Dir, s.file, s.value); err != nil {
			return err
		}
	}
	return nil
}

func (t *Throttle) members() (pids []int) {
	text, _ := os.ReadFile(filepath.Join(t.tree.Dir, "cgroup.procs"))
	for field := range strings.FieldsSeq(string(text)) {
		var pid int
		if _, err := fmt.Sscan(field, &pid); err == nil && pid != 0 {
			pids = append(pids, pid)
		}
	}
	return pids
}

// move moves processes to a group, in rounds, since they may fork meanwhile. It tries each
// once: one that has ended may stay on the list until its parent waits for it.
func move(dir string, left func() []int) error {
	tried := map[int]bool{}
	for {
		pids := slices.DeleteFunc(left(), func(pid int) bool { return tried[pid] })
		if len(pids) == 0 {
			return nil
		}
		for _, pid := range pids {
			tried[pid] = true
			if err := set(dir, "cgroup.procs", fmt.Sprint(pid)); err != nil && !errors.Is(err, unix.ESRCH) {
				return fmt.Errorf("move process %d: %w", pid, err)
			}
		}
	}
}

// OfProcess returns the group in which a controller limits a process.
func OfProcess(pid int, c Controller) (Tree, error) {
	membership, err := os.ReadFile(fmt.Sprintf("/proc/%d/cgroup", pid))
	if err != nil {
		return Tree{}, err
	}
	mounts, err := mountinfo.GetMounts(mountinfo.FSTypeFilter("cgroup", "cgroup2"))
	if err != nil {
		return Tree{}, err
	}
	for _, hierarchy := range []Controller{c, ""} {
		if dir, _ := ownGroup(string(membership), mounts, hierarchy); dir != "" {
			return Tree{Dir: dir, Unified: hierarchy == "", Controllers: []Controller{c}}, nil
		}
	}
	return Tree{}, errors.New("its cgroup is not mounted here")
}

// Throttled counts the periods in which the kernel has held a group back. If the group is
// gone, the error is an [fs.ErrNotExist].
func (t Tree) Throttled() (periods int64, err error) {
	path := filepath.Join(t.Dir, "cpu.stat")
	text, err := os.ReadFile(path)
	if errors.Is(err, unix.ENODEV) { // it was removed while the file was open
		err = fs.ErrNotExist
	}
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(text), "nr_throttled ")
	if _, err := fmt.Sscan(rest, &periods); err != nil {
		return 0, fmt.Errorf("%s does not count throttled periods; the kernel needs CONFIG_CFS_BANDWIDTH", path)
	}
	return periods, nil
}
