package netns

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"path"
	"strconv"
	"strings"
	"syscall"

	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
)

// What a host with a small process on it takes, and what a machine takes
// besides.
const (
	threadsPerHost = 5
	kiBPerHost     = 3 << 10

	spareFiles   = 128
	spareThreads = 64
	spareKiB     = 64 << 10
)

// unlimited also stands for a limit that cannot be read, so that a run is
// refused only for a known cause.
const unlimited = math.MaxInt64

// A system is what decides whether a machine can start.
type system struct {
	proc       fs.FS
	root       bool
	privileged bool  // has CAP_SYS_ADMIN and CAP_NET_ADMIN
	tunErr     error // from opening /dev/net/tun
}

func (s system) inspect(size Size) []preflight.Finding {
	hosts := size.Hosts
	n := int64(hosts)
	return []preflight.Finding{
		{Name: "operating system", OK: true, Detail: "Linux " + s.text("sys/kernel/osrelease")},
		s.privileges(),
		s.tun(),
		check("namespaces", hosts,
			s.sysctl("user.max_net_namespaces", n+1),
			s.sysctl("user.max_uts_namespaces", n+1),
			s.sysctl("user.max_pid_namespaces", 1),
			s.sysctl("user.max_ipc_namespaces", n+1),
			s.sysctl("user.max_mnt_namespaces", n+1)),
		check("open files", hosts, s.fileLimit(int64(size.files())+spareFiles)),
		check("processes and threads", hosts, s.threadLimits(n*threadsPerHost+spareThreads)...),
		check("memory", hosts, limit{
			name:   "the available memory in MiB",
			have:   s.number("meminfo", "MemAvailable:", 0) >> 10,
			need:   (n*kiBPerHost + spareKiB) >> 10,
			remedy: "run fewer hosts, free some memory, or use --runtime sim",
		}),
	}
}

func (s system) privileges() preflight.Finding {
	f := preflight.Finding{Name: "privileges"}
	switch {
	case s.privileged:
		return preflight.Finding{Name: f.Name, OK: true, Detail: "may make namespaces directly"}
	case s.text("sys/user/max_user_namespaces") == "":
		f.Detail = "the kernel has no user namespaces"
		f.Remedy = "run as root"
	case s.text("sys/user/max_user_namespaces") == "0":
		f.Detail = "user namespaces are switched off"
		f.Remedy = "run `sudo sysctl -w user.max_user_namespaces=1024`, or run as root"
	case s.text("sys/kernel/unprivileged_userns_clone") == "0":
		f.Detail = "user namespaces are for root only"
		f.Remedy = "run `sudo sysctl -w kernel.unprivileged_userns_clone=1`, or run as root"
	case s.text("sys/kernel/apparmor_restrict_unprivileged_userns") == "1" && s.apparmorProfile() == "unconfined":
		f.Detail = "AppArmor takes all rights from user namespaces, as is the default from Ubuntu 24.04"
		f.Remedy = "run `sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0`, or run as root"
	default:
		return preflight.Finding{Name: f.Name, OK: true, Detail: "will work inside a user namespace"}
	}
	if s.root {
		f.Detail = "this root lacks CAP_SYS_ADMIN or CAP_NET_ADMIN, and " + f.Detail
		f.Remedy = containerRemedy
	}
	return f
}

func (s system) apparmorProfile() string {
	return cmp.Or(s.text("self/attr/apparmor/current"), s.text("self/attr/current"))
}

func (s system) tun() preflight.Finding {
	f := preflight.Finding{Name: "TUN devices"}
	if s.tunErr == nil {
		return preflight.Finding{Name: f.Name, OK: true, Detail: "/dev/net/tun opens"}
	}
	f.Detail = "/dev/net/tun: " + s.tunErr.Error()
	switch {
	case errors.Is(s.tunErr, syscall.EACCES):
		f.Remedy = "run `sudo chmod 0666 /dev/net/tun`, the mode that most distributions give it, or run as root"
	case errors.Is(s.tunErr, syscall.EPERM):
		f.Remedy = "start the container with `--device /dev/net/tun`"
	default:
		f.Remedy = "run `sudo modprobe tun`; in a container, start it with `--device /dev/net/tun`"
	}
	return f
}

// A limit is an amount that the system allows, beside what a machine needs.
type limit struct {
	name       string
	have, need int64
	remedy     string
}

// check fails if any limit is too low.
func check(name string, hosts int, limits ...limit) preflight.Finding {
	var details, remedies []string
	for _, l := range limits {
		if l.have < l.need {
			details = append(details, fmt.Sprintf("%s is %d, but %d hosts need %d", l.name, l.have, hosts, l.need))
			remedies = append(remedies, l.remedy)
		}
	}
	if len(details) == 0 {
		return preflight.Finding{Name: name, OK: true, Detail: fmt.Sprintf("enough for %d hosts", hosts)}
	}
	return preflight.Finding{Name: name, Detail: strings.Join(details, "; "), Remedy: strings.Join(remedies, "; ")}
}

// sysctl is a limit that all programs share, so its remedy leaves room.
func (s system) sysctl(name string, need int64) limit {
	have := s.number(path.Join("sys", strings.ReplaceAll(name, ".", "/")), "", 0)
	return limit{name, have, need, fmt.Sprintf("run `sudo sysctl -w %s=%d`", name, max(2*need, 1024))}
}

// fileLimit is the hard limit, to which Go programs raise their soft one.
func (s system) fileLimit(need int64) limit {
	have := s.number("self/limits", "Max open files", 1)
	return limit{"`ulimit -Hn`", have, need, fmt.Sprintf("run `sudo prlimit --pid $$ --nofile=%d` in this shell", need)}
}

func (s system) threadLimits(need int64) []limit {
	limits := []limit{s.sysctl("kernel.threads-max", need), s.sysctl("kernel.pid_max", need)}
	if !s.root {
		have := s.number("self/limits", "Max processes", 0)
		limits = append(limits, limit{"`ulimit -u`", have, need, fmt.Sprintf("run `sudo prlimit --pid $$ --nproc=%d` in this shell", 2*need)})
	}
	return limits
}

// text returns the content of a file, or nothing if it cannot be read.
func (s system) text(file string) string {
	content, _ := fs.ReadFile(s.proc, file)
	return strings.TrimSpace(string(content))
}

// number returns a field of what follows the label in a file.
func (s system) number(file, label string, field int) int64 {
	_, rest, _ := strings.Cut(s.text(file), label)
	if fields := strings.Fields(rest); field < len(fields) {
		if n, err := strconv.ParseInt(fields[field], 10, 64); err == nil {
			return n
		}
	}
	return unlimited
}
