package netns

import (
	"fmt"
	"maps"
	"syscall"
	"testing"
	"testing/fstest"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
)

type files = map[string]string

func fakeProc(changes files) fstest.MapFS {
	texts := files{
		"sys/user/max_user_namespaces": "9000",
		"sys/user/max_net_namespaces":  "9000",
		"sys/kernel/pid_max":           "32768",
		"self/attr/current":            "unconfined",
		"self/limits":                  "Max processes  9000  9000  processes\nMax open files  1024  unlimited  files",
		"meminfo":                      "MemFree: 1 kB\nMemAvailable: 8000000 kB",
	}
	maps.Copy(texts, changes)
	proc := fstest.MapFS{}
	for name, text := range texts {
		proc[name] = &fstest.MapFile{Data: []byte(text + "\n")}
	}
	return proc
}

func TestInspect(t *testing.T) {
	const apparmor = "sys/kernel/apparmor_restrict_unprivileged_userns"
	lowLimits := files{"self/limits": "Max processes  900  9000  processes\nMax open files  1024  9000  files"}
	for name, test := range map[string]struct {
		system system
		proc   files
		want   preflight.Finding // the one that fails, if any
	}{
		"fit":                     {},
		"AppArmor, for root":      {system: system{privileged: true}, proc: files{apparmor: "1"}},
		"AppArmor with a profile": {proc: files{apparmor: "1", "self/attr/apparmor/current": "ringlab (unconfined)"}},
		"AppArmor": {proc: files{apparmor: "1"}, want: preflight.Finding{
			Name:   "privileges",
			Detail: "AppArmor takes all rights from user namespaces, as is the default from Ubuntu 24.04",
			Remedy: "run `sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0`, or run as root",
		}},
		"old Debian": {proc: files{"sys/kernel/unprivileged_userns_clone": "0"}, want: preflight.Finding{
			Name:   "privileges",
			Detail: "user namespaces are for root only",
			Remedy: "run `sudo sysctl -w kernel.unprivileged_userns_clone=1`, or run as root",
		}},
		"container": {system: system{root: true}, proc: files{"sys/user/max_user_namespaces": "0"}, want: preflight.Finding{
			Name:   "privileges",
			Detail: "this root lacks CAP_SYS_ADMIN or CAP_NET_ADMIN, and user namespaces are switched off",
			Remedy: containerRemedy,
		}},
		"no TUN": {system: system{tunErr: syscall.ENOENT}, want: preflight.Finding{
			Name:   "TUN devices",
			Detail: "/dev/net/tun: no such file or directory",
			Remedy: "run `sudo modprobe tun`; in a container, start it with `--device /dev/net/tun`",
		}},
		"closed TUN": {system: system{tunErr: syscall.EACCES}, want: preflight.Finding{
			Name:   "TUN devices",
			Detail: "/dev/net/tun: permission denied",
			Remedy: "run `sudo chmod 0666 /dev/net/tun`, the mode that most distributions give it, or run as root",
		}},
		"few namespaces": {proc: files{"sys/user/max_net_namespaces": "500"}, want: preflight.Finding{
			Name:   "namespaces",
			Detail: "user.max_net_namespaces is 500, but 500 hosts need 501",
			Remedy: "run `sudo sysctl -w user.max_net_namespaces=1024`",
		}},
		"few files": {proc: files{"self/limits": "Max open files  1024  1024  files"}, want: preflight.Finding{
			Name:   "open files",
			Detail: "`ulimit -Hn` is 1024, but 500 hosts need 2028",
			Remedy: "run `sudo prlimit --pid $$ --nofile=2028` in this shell",
		}},
		"few processes, for root": {system: system{root: true, privileged: true}, proc: lowLimits},
		"few processes": {proc: lowLimits, want: preflight.Finding{
			Name:   "processes and threads",
			Detail: "`ulimit -u` is 900, but 500 hosts need 2564",
			Remedy: "run `sudo prlimit --pid $$ --nproc=5128` in this shell",
		}},
		"little memory": {proc: files{"meminfo": "MemAvailable: 1048576 kB"}, want: preflight.Finding{
			Name:   "memory",
			Detail: "the available memory in MiB is 1024, but 500 hosts need 1564",
			Remedy: "run fewer hosts, free some memory, or use --runtime sim",
		}},
	} {
		t.Run(name, func(t *testing.T) {
			test.system.proc = fakeProc(test.proc)
			want := "<nil>"
			if test.want.Name != "" {
				want = fmt.Sprintf("this machine cannot run the testbed:\n  %s: %s\n    remedy: %s",
					test.want.Name, test.want.Detail, test.want.Remedy)
			}
			errorText(t, preflight.Unfit(test.system.inspect(Size{Hosts: 500, Programs: 100})), want)
		})
	}
}

func TestRefusalGetsARemedy(t *testing.T) {
	errorText(t, explain(&ipc.RemoteError{Text: "mount /proc: operation not permitted", Errno: syscall.EPERM}),
		"this machine cannot run the testbed:\n  namespaces: mount /proc: operation not permitted\n"+
			"    remedy: a security policy forbids it: run as root; "+containerRemedy)
}

func TestDiagnoseTriesAStart(t *testing.T) {
	skipIfUnfit(t, 1)
	findings := Diagnose(Size{Hosts: 1})
	equal(t, "last finding", findings[len(findings)-1], preflight.Finding{Name: "trial start", OK: true, Detail: "made a host and removed it"})
}
