package netns

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/moby/sys/user"

	"github.com/ringlab/ringlab/harness/internal/runtime/netns/cgroup"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns/nsinit"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

const cgroupRemedy = "run as root; with systemd and cgroup v2, `systemd-run --user --scope -p Delegate=yes ringlab ...` will do too; " +
	"a container needs a writable /sys/fs/cgroup that hands the controllers down"

// equipment is what the system has been found to offer for some hosts.
type equipment struct {
	hosts    []nsinit.Host
	cgroups  cgroup.Trees
	findings []preflight.Finding
}

// DiagnoseHosts checks whether this system has the users, private paths and limits
// that hosts ask for.
func DiagnoseHosts(hosts []proc.Host) []preflight.Finding { return equip(hosts).findings }

func equip(hosts []proc.Host) (e equipment) {
	accounts := map[string]*nsinit.Account{}
	checked := map[string]bool{}
	var controllers []cgroup.Controller
	for _, h := range hosts {
		if _, known := accounts[h.User]; !known && h.User != "" {
			accounts[h.User] = e.findUser(h.User)
		}
		for _, path := range h.Private {
			if !checked[path] {
				checked[path] = true
				e.checkPrivate(path)
			}
		}
		if h.CPUs > 0 {
			controllers = append(controllers, cgroup.CPU)
		}
		if h.Memory > 0 {
			controllers = append(controllers, cgroup.Memory)
		}
		e.hosts = append(e.hosts, nsinit.Host{Host: h, Account: accounts[h.User]})
	}
	if slices.ContainsFunc(hosts, func(h proc.Host) bool { return h.Disk != "" }) {
		e.findings = append(e.findings, DiagnoseDisks())
	}
	if len(controllers) > 0 {
		slices.Sort(controllers)
		e.findCgroups(slices.Compact(controllers))
	}
	return e
}

func (e *equipment) findUser(name string) *nsinit.Account {
	f := preflight.Finding{Name: "user " + name}
	account, err := lookUpUser(name)
	if err != nil {
		f.Detail = err.Error()
		f.Remedy = "install the package that adds it, or give a number, as in `user: \"1000:1000\"`"
	} else {
		f.OK = true
		f.Detail = fmt.Sprintf("has the id %d", account.UID)
	}
	e.findings = append(e.findings, f)
	return account
}

// lookUpUser reads a user as Docker does, but a number that is not in /etc/passwd
// gets the group of the same number, and not root's.
func lookUpUser(spec string) (*nsinit.Account, error) {
	name, _, _ := strings.Cut(spec, ":")
	number, _ := strconv.Atoi(name)
	found, err := user.GetExecUserPath(spec, &user.ExecUser{Gid: number}, "/etc/passwd", "/etc/group")
	if err != nil {
		return nil, err
	}
	if number == found.Uid {
		if entries, _ := user.ParsePasswdFileFilter("/etc/passwd", func(u user.User) bool { return u.Uid == number }); len(entries) > 0 {
			name = entries[0].Name
		}
	}
	return &nsinit.Account{
		UID: found.Uid, GID: found.Gid, Groups: append(found.Sgids, found.Gid), Home: found.Home, Name: name,
		Caller: !privileged() && found.Uid == os.Geteuid(),
	}, nil
}

func (e *equipment) checkPrivate(path string) {
	resolved, _ := filepath.EvalSymlinks(path) // it need not exist
	top, _, _ := strings.Cut(strings.TrimPrefix(filepath.ToSlash(cmp.Or(resolved, path)), "/"), "/")
	if slices.Contains([]string{"", "dev", "proc", "sys"}, top) {
		e.findings = append(e.findings, preflight.Finding{
			Name:   "private " + path,
			Detail: "the root, and what lies in /dev, /proc and /sys, cannot be private",
			Remedy: "name the folders that the program writes to; each host has its own /dev/shm already",
		})
	}
}

func (e *equipment) findCgroups(controllers []cgroup.Controller) {
	f := preflight.Finding{Name: "cpus and memory"}
	var err error
	if e.cgroups, err = cgroup.Locate(controllers...); err != nil {
		f.Detail = err.Error()
		f.Remedy = cgroupRemedy + "; or leave out cpus and memory"
	} else {
		f.OK = true
		f.Detail = "may make cgroups in " + filepath.Dir(e.cgroups[0].Dir)
	}
	e.findings = append(e.findings, f)
}

// asUser returns an environment with the variables that describe a host's user,
// in place of those that it has from this process.
func asUser(env []string, h nsinit.Host) []string {
	if h.Account == nil {
		return env
	}
	for name, value := range map[string]string{"HOME": cmp.Or(h.Account.Home, h.Dir, "/"), "USER": h.Account.Name, "LOGNAME": h.Account.Name} {
		env = slices.DeleteFunc(env, func(variable string) bool { return variable == name+"="+os.Getenv(name) })
		if !slices.ContainsFunc(env, func(variable string) bool { return strings.HasPrefix(variable, name+"=") }) {
			env = append(env, name+"="+value)
		}
	}
	return env
}
