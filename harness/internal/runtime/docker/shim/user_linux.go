package shim

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"syscall"

	"github.com/moby/sys/user"
	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/runtime/docker/capability"
)

// becomeUser does what the engine would have done for the user, had the container not
// needed to start as root.
func (c Command) becomeUser(streams []*os.File) error {
	u, err := lookUp(c.User)
	if err != nil {
		return fmt.Errorf("become the user %s: %w", c.User, err)
	}
	groups, err := user.GetAdditionalGroupsPath(c.Groups, "/etc/group")
	if err != nil {
		return fmt.Errorf("group_add: %w", err)
	}
	groups = slices.Concat([]int{u.Gid}, u.Sgids, groups)
	slices.Sort(groups)
	for _, f := range c.Files {
		owner, err := lookUp(cmp.Or(f.Owner, c.User))
		if err != nil {
			return fmt.Errorf("the owner of %s: %w", f.Path, err)
		}
		if err := os.Lchown(f.Path, owner.Uid, owner.Gid); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	c.giveStreams(streams, u.Uid)
	// The bounding set has to shrink while the thread may still do that, and the
	// others only once it has changed its user.
	return errors.Join(
		os.Setenv("HOME", u.Home), bound(c.Capabilities),
		syscall.Setgroups(slices.Compact(groups)), syscall.Setgid(u.Gid), syscall.Setuid(u.Uid), keepOnly(c.Capabilities))
}

func lookUp(name string) (*user.ExecUser, error) {
	return user.GetExecUserPath(name, &user.ExecUser{Home: "/"}, "/etc/passwd", "/etc/group")
}

// giveStreams lets the user open /dev/stdout and its like, for which the kernel checks
// who owns the stream. Files that a caller has redirected to keep their owner.
func (c Command) giveStreams(streams []*os.File, uid int) {
	for i, stream := range streams {
		var s unix.Statfs_t
		if i == 0 && c.Terminal || unix.Fstatfs(int(stream.Fd()), &s) == nil && s.Type == unix.PIPEFS_MAGIC {
			_ = stream.Chown(uid, -1) // most programs never open them
		}
	}
}

// bound keeps the programs that this thread executes from gaining other capabilities.
func bound(kept capability.Set) error {
	for bit := range 64 {
		if kept&(1<<bit) != 0 {
			continue
		}
		if err := unix.Prctl(unix.PR_CAPBSET_DROP, uintptr(bit), 0, 0, 0); errors.Is(err, unix.EINVAL) {
			break // the kernel knows no more
		} else if err != nil {
			return fmt.Errorf("give up capabilities: %w", err)
		}
	}
	return nil
}

func keepOnly(kept capability.Set) error {
	header := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}
	var sets [2]unix.CapUserData
	if err := unix.Capget(&header, &sets[0]); err != nil {
		return err
	}
	for i := range sets {
		mask := uint32(kept >> (32 * i))
		sets[i].Effective &= mask
		sets[i].Permitted &= mask
		sets[i].Inheritable &= mask
	}
	return unix.Capset(&header, &sets[0])
}
