// Package cgroup limits the CPU time and the memory of hosts, with version 1 or 2
// of Linux's control groups, or one controller in each.
package cgroup

import (
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/moby/sys/mountinfo"
)

// A Controller is a resource that the kernel can limit.
type Controller string

// The controllers that hosts use.
const (
	CPU    Controller = "cpu"
	Memory Controller = "memory"
)

// The name of a run's group is a prefix and so many random characters.
const (
	prefix     = "ringlab-"
	nameLength = 12
)

// A Tree is a run's group in one hierarchy. The groups of its hosts lie below it.
type Tree struct {
	Dir         string
	Unified     bool // it is of version 2
	Controllers []Controller
	// Home is ringlab's own group in that hierarchy, where hosts without limits run.
	Home string
}

// Trees has a run's group in each hierarchy that it needs.
type Trees []Tree

// Locate finds a place where this process may make groups with the controllers.
// It makes nothing yet.
func Locate(controllers ...Controller) (Trees, error) {
	membership, err := os.ReadFile("/proc/self/cgroup")
	if err != nil {
		return nil, fmt.Errorf("the kernel has no cgroups: %w", err)
	}
	mounts, err := mountinfo.GetMounts(mountinfo.FSTypeFilter("cgroup", "cgroup2"))
	if err != nil {
		return nil, err
	}
	return locate(string(membership), mounts, controllers)
}

// WithCPU returns the trees with the CPU controller among them. It makes nothing yet.
func (trees Trees) WithCPU() (Trees, error) {
	if _, ok := trees.cpu(); ok {
		return trees, nil
	}
	found, err := Locate(CPU)
	if err != nil {
		return nil, err
	}
	return trees.join(found[0])
}

// join adds a tree, unless its controllers must go to one in the same hierarchy.
func (trees Trees) join(more Tree) (Trees, error) {
	i := slices.IndexFunc(trees, func(t Tree) bool { return t.Home == more.Home })
	if i < 0 {
		return append(slices.Clone(trees), more), nil
	}
	if parent := filepath.Dir(trees[i].Dir); more.Unified && !handsDown(parent, more.Controllers) {
		return nil, fmt.Errorf("the cgroup %s does not hand down the controllers %v", parent, more.Controllers)
	}
	trees = slices.Clone(trees)
	trees[i].Controllers = slices.Concat(trees[i].Controllers, more.Controllers)
	return trees, nil
}

// cpu returns the tree with the CPU controller.
func (trees Trees) cpu() (Tree, bool) {
	for _, t := range trees {
		if slices.Contains(t.Controllers, CPU) {
			return t, true
		}
	}
	return Tree{}, false
}

func locate(membership string, mounts []*mountinfo.Info, controllers []Controller) (trees Trees, err error) {
	name := prefix + strings.ToLower(rand.Text()[:nameLength])
	var unified []Controller
	for _, c := range controllers {
		own, _ := ownGroup(membership, mounts, c)
		switch {
		case own == "":
			unified = append(unified, c)
		case !writable(own):
			return nil, fmt.Errorf("this user may not make a cgroup in %s", own)
		case len(trees) > 0 && filepath.Dir(trees[0].Dir) == own:
			trees[0].Controllers = append(trees[0].Controllers, c)
		default:
			trees = append(trees, Tree{Dir: filepath.Join(own, name), Controllers: []Controller{c}, Home: own})
		}
	}
	if len(unified) == 0 {
		return trees, nil
	}
	// In version 2 a group that has processes cannot hand controllers down, so
	// the run's group usually lies beside this process's, not below it.
	own, top := ownGroup(membership, mounts, "")
	for dir := own; own != ""; dir = filepath.Dir(dir) {
		if handsDown(dir, unified) && writable(dir) {
			return append(trees, Tree{Dir: filepath.Join(dir, name), Unified: true, Controllers: unified, Home: own}), nil
		}
		if dir == top {
			break
		}
	}
	return nil, fmt.Errorf("no cgroup that this user may write to has the controllers %v", unified)
}

// ownGroup returns the folder of this process's group, and the top of what is
// mounted of its hierarchy. That is a controller's own, or with none the unified one.
func ownGroup(membership string, mounts []*mountinfo.Info, c Controller) (dir, top string) {
	has := func(list string) bool { return slices.Contains(strings.Split(list, ","), string(c)) }
	for line := range strings.Lines(membership) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		// A group outside this process's cgroup namespace has a path that starts with "/..".
		if len(fields) < 3 || !has(fields[1]) || strings.HasPrefix(fields[2], "/..") {
			continue
		}
		for _, m := range slices.Backward(mounts) {
			below, err := filepath.Rel(m.Root, fields[2])
			if err == nil && filepath.IsLocal(below) && (c == "" && m.FSType == "cgroup2" || has(m.VFSOptions)) {
				return filepath.Join(m.Mountpoint, below), m.Mountpoint
			}
		}
	}
	return "", ""
}

func handsDown(dir string, controllers []Controller) bool {
	text, _ := os.ReadFile(filepath.Join(dir, "cgroup.subtree_control"))
	enabled := strings.Fields(string(text))
	return !slices.ContainsFunc(controllers, func(c Controller) bool { return !slices.Contains(enabled, string(c)) })
}

func writable(dir string) bool {
	f, err := os.OpenFile(filepath.Join(dir, "cgroup.procs"), os.O_WRONLY, 0)
	return err == nil && f.Close() == nil
}
