package e2e_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"
	"github.com/onsi/gomega/gexec"

	"github.com/ringlab/ringlab/harness"
)

// A caller is a way to run ringlab, in a mount namespace that the spec may change.
type caller struct {
	name string
	// prepare is a script that root runs there first, and through the command that starts ringlab.
	prepare, through string
}

const (
	openTUN = "mount -t tmpfs none /dev/net; mknod -m 666 /dev/net/tun c 10 200\n"
	// ownEtc lets a script change /etc and leave the machine's alone.
	ownEtc   = "mount -t tmpfs none /mnt; mkdir /mnt/upper /mnt/work; mount -t overlay none -o lowerdir=/etc,upperdir=/mnt/upper,workdir=/mnt/work /etc\n"
	dropRoot = "setpriv --reuid 65534 --regid 65534 --clear-groups"
)

var (
	asRoot      = caller{name: "as root"}
	withRange   = caller{"with subordinate ids", openTUN + ownEtc + "echo nobody:300000:65536 | tee /etc/subuid > /etc/subgid\n", dropRoot}
	withOneID   = caller{"with one id", openTUN + ownEtc + "rm -f /etc/subuid /etc/subgid\n", dropRoot}
	inContainer = caller{"without cgroups or CAP_SYS_PTRACE", "mount -t tmpfs none /sys/fs/cgroup\n", "setpriv --bounding-set -sys_ptrace"}
)

// after returns a caller that first runs a further script.
func (c caller) after(script string) caller {
	c.prepare += script + "\n"
	return c
}

// folder returns a new folder that is open to the caller alone, with a scenario in it.
func (c caller) folder(scenario string) string {
	GinkgoHelper()
	skipUnless(os.Geteuid() == 0, "only root can set up the ways to run without it")
	needs("unshare", "setpriv", "newuidmap")
	dir := GinkgoT().TempDir()
	saveText(filepath.Join(dir, "scenario.yaml"), scenario)
	if c.through == dropRoot {
		Expect(os.Chown(dir, 65534, 65534)).To(Succeed())
	}
	return dir
}

func (c caller) start(dir string, args ...string) *gexec.Session {
	GinkgoHelper()
	script := c.prepare + "exec " + c.through + ` "$@"`
	command := exec.Command("unshare", append([]string{"--mount", "sh", "-ec", script, "sh", filepath.Join(bin, "ringlab")}, args...)...)
	command.Dir = dir
	return launch(command)
}

// run runs the scenario of a folder, and returns all that ringlab printed.
func (c caller) run(dir string, status int) string {
	GinkgoHelper()
	stdout, stderr := finish(c.start(dir, "run", "scenario.yaml", "--out", "out"), status)
	return stdout + stderr
}

// passes runs a scenario that must pass, and returns the run's folder.
func (c caller) passes(scenario string) string {
	GinkgoHelper()
	dir := c.folder(scenario)
	c.run(dir, 0)
	return filepath.Join(dir, "out")
}

// machineFolder returns a folder of root's that all may read, with the file old in it.
func machineFolder() string {
	GinkgoHelper()
	dir := filepath.Dir(write("old", "the machine's\n"))
	Expect(os.Chmod(dir, 0o755)).To(Succeed())
	return dir
}

var _ = Describe("A host", func() {
	for _, c := range []caller{asRoot, withOneID, inContainer} {
		It("has all its processes paused and crashed, "+c.name, Label("full"), func() {
			c.passes(`
programs:
  - name: db
    user: daemon
    files: {tick: "#!/bin/sh\nwhile :; do echo >> $1; sleep 0.02; done"}
    command: setsid ./tick worker & (setsid ./tick daemon &); exec sleep 600
    ready: {run: test -s worker -a -s daemon}
    init: (setsid ./tick of-init >/dev/null 2>&1 &)
faults: [{at: 1s, for: 1s, pause: db}, {at: 3s, crash: db}]
steps:
  - {on: db, run: "(setsid ./tick of-step >/dev/null 2>&1 &); until test -s of-step; do sleep 0.01; done"}
  - {name: frozen, at: 1s, on: db, run: &still "a=$(cat worker daemon of-* | wc -l); sleep 0.3; test $a = $(cat worker daemon of-* | wc -l)"}
  - {name: woken, at: 2s, on: db, run: "rm worker daemon of-*; until ls worker daemon of-init of-step; do sleep 0.01; done"}
  - {name: dead, at: 3s, on: db, run: *still}
`)
		})
	}

	for _, c := range []caller{asRoot, withRange, withOneID} {
		Context(c.name, func() {
			It("has private paths, files and shared memory of its own", func() {
				needs("ipcmk")
				machine := machineFolder()
				c.passes(strings.ReplaceAll(`
programs:
  - name: a
    count: 2
    command: [sleep, "600"]
    private: [MACHINE, /run, /ringlab-e2e/new, /var/lib/ringlab-e2e]
    files: {MACHINE/conf/name: "{{.Name}}"}
  - {name: other}
faults: [{at: 2s, restart: a-0}]
steps:
  - on: {program: a}
    run: for f in MACHINE/old /run/ringlab-e2e /ringlab-e2e/new/f /var/lib/ringlab-e2e/f /dev/shm/ringlab-e2e; do cat MACHINE/conf/name >> $f || exit; done; ipcmk -M 4093
  - {on: other, run: "! ipcs -m | grep -w 4093 && ! test -e /dev/shm/ringlab-e2e -o -e /run/ringlab-e2e"}
  - {at: 2s, on: a-0, run: cat MACHINE/old /run/ringlab-e2e /ringlab-e2e/new/f /var/lib/ringlab-e2e/f, expect: {matches: "^the machine's\n(a-0){4}$"}}
  - {name: a crash empties its memory, at: 2s, on: a-0, run: "! ipcs -m | grep -w 4093 && ! test -e /dev/shm/ringlab-e2e"}
  - {name: and no other's, at: 2s, on: a-1, run: ipcs -m | grep -qw 4093 && cat /dev/shm/ringlab-e2e, expect: {matches: ^a-1$}}
`, "MACHINE", machine))
				Expect(string(contents(machine, "old"))).To(Equal("the machine's\n"))
				for _, path := range []string{machine + "/conf", "/run/ringlab-e2e", "/ringlab-e2e", "/var/lib/ringlab-e2e", "/dev/shm/ringlab-e2e"} {
					Expect(path).NotTo(BeAnExistingFile())
				}
			})

			It("runs all as its user, in a folder that the next run can replace", func() {
				dir := c.folder(strings.ReplaceAll(`
programs:
  - name: app
    user: daemon
    private: [MACHINE]
    files: {conf/given: text}
    init: id -un > init
    command: id -un > program; echo hello > /dev/stdout; exec sleep 600
    ready: {log: hello}
  - {name: numbered, user: "4321:daemon", env: {HOME: /elsewhere}}
steps:
  - {on: app, run: "echo $(cat init program) $(id -un) $USER $HOME $(stat -c %U conf conf/given)", expect: {output: daemon daemon daemon daemon /usr/sbin daemon daemon}}
  - {on: app, run: "touch MACHINE/new && mkdir {{.Dir}}/closed && touch closed/f && chmod 700 closed && echo done > /dev/stderr"}
  - {on: numbered, run: "echo $(id -u) $(id -gn) $HOME", expect: {output: 4321 daemon /elsewhere}}
`, "MACHINE", machineFolder()))
				c.run(dir, 0)
				c.run(dir, 0)
			})

			It("runs Debian's nginx, Redis and PostgreSQL, and stops them in order", Label("full"), func() {
				needs("nginx", "redis-server", "pg_createcluster", "curl")
				out := c.passes(`
programs:
  - {name: web, command: [nginx], private: [/var/lib/nginx, /var/log/nginx, /run], ready: {tcp: 80}}
  - {name: store, user: redis, private: [/var/lib/redis], command: [redis-server, --dir, /var/lib/redis, --daemonize, "yes", --pidfile, ""], ready: {tcp: 6379}}
  - name: db
    user: postgres
    private: [/run]
    init: /usr/lib/postgresql/*/bin/initdb --no-sync -D data
    command: /usr/lib/postgresql/*/bin/pg_ctl -D data -o --fsync=off start
    ready: {run: pg_isready}
faults: [{at: 2s, for: 100ms, leave: [web, store, db]}]
steps:
  - {on: store, run: redis-cli set kept yes}
  - {at: 2100ms, on: store, run: redis-cli get kept, expect: {output: "yes"}}
  - {at: 2100ms, on: web, run: "curl -sI http://web/", expect: {output: "Server: nginx"}}
  - {at: 2100ms, on: db, run: "psql -c 'select user'", expect: {output: postgres}}
`)
				log := string(contents(out, "logs", "db.log"))
				Expect(log).To(ContainSubstring("database system is shut down"))
				Expect(log).NotTo(MatchRegexp("abnormal|not properly shut down|exited with exit code 2"))
			})
		})
	}

	It("has real users where the caller has subordinate ids", func() {
		withRange.passes(`{programs: [{name: a}], steps: [{on: a, run: "touch f && chown daemon f && stat -c %U f", expect: {output: daemon}}]}`)
	})

	DescribeTable("keeps its names when the machine's /etc/hosts is replaced", func(c caller) {
		dir := c.folder(`
programs: [{name: a}, {name: b}]
steps: [{on: a, run: "touch ../../waiting; until test -e ../../replaced; do sleep 0.01; done; getent hosts b", expect: {output: 10.0.0.2}}]
`)
		c.after(`(timeout 60 sh -c 'until test -e out/waiting; do sleep 0.01; done'
			echo 127.0.0.1 localhost > /etc/hosts.new; mv /etc/hosts.new /etc/hosts; touch out/replaced) &`).run(dir, 0)
	},
		Entry("as root", asRoot.after(ownEtc)),
		Entry("without root", withOneID),
		Entry("with a mount in /etc", withOneID.after("mount --bind /etc/passwd /etc/passwd")),
	)

	DescribeTable("has private paths wherever the run's folder is", func(prepare string) {
		dir := asRoot.folder(`
programs: [{name: a, user: daemon, private: [/mnt], files: {/mnt/given: mine}}, {name: b}]
steps:
  - {on: a, run: "cat /mnt/given /mnt/below/old > seen && echo changed > /mnt/below/old && touch /dev/shm/f"}
  - {on: b, run: "cat ../a/seen /mnt/below/old; ls /mnt/given", expect: {exit: "!= 0", output: "mineold\nold\n"}}
`)
		c := asRoot.after(`mount -t tmpfs none /mnt; mkdir /mnt/below; mount -t tmpfs none /mnt/below
			echo old > /mnt/below/old; chmod 666 /mnt/below/old; scenario=$PWD/scenario.yaml`)
		c.after(prepare+"; cp $scenario .").run(dir, 0)
	},
		Entry("below the private path", "mkdir /mnt/work; cd /mnt/work"),
		Entry("on an overlay", "mkdir l u w m; mount -t overlay none -o lowerdir=l,upperdir=u,workdir=w m; cd m"),
		Entry("in /dev/shm", "mount -t tmpfs none /dev/shm; mkdir /dev/shm/work; cd /dev/shm/work"),
	)

	It("is refused a file that a link would put on the machine", func() {
		private := machineFolder()
		outside := machineFolder()
		Expect(os.Symlink(outside, filepath.Join(private, "link"))).To(Succeed())
		dir := asRoot.folder(fmt.Sprintf(`{duration: 1s, programs: [{name: a, private: [%[1]s], files: {%[1]s/link/old: new}}]}`, private))
		Expect(asRoot.run(dir, 2)).To(ContainSubstring("which is not private"))
		Expect(string(contents(outside, "old"))).To(Equal("the machine's\n"))
	})

	DescribeTable("is refused what the machine lacks, by run and by doctor", func(c caller, keys, reason string) {
		dir := c.folder(`{duration: 1s, programs: [{name: a, command: touch started, ` + keys + `}]}`)
		Expect(c.run(dir, 2)).To(And(ContainSubstring(reason), ContainSubstring("remedy")))
		Expect(filepath.Join(dir, "out/hosts/a/started")).NotTo(BeAnExistingFile())
		stdout, _ := finish(c.start(dir, "doctor", "scenario.yaml"), 2)
		Expect(stdout).To(MatchRegexp("MISSING +" + reason))
	},
		Entry("a cgroup", inContainer, "memory: 64MiB", "cpus and memory"),
		Entry("a user", asRoot, "user: no-such-user", "user no-such-user"),
	)

	It("is held to its limits, and measured", func() {
		needs("python3")
		out := asRoot.passes(`
programs:
  - {name: busy, cpus: 0.05, command: "while :; do :; done"}
  - {name: brief}
  - {name: idle, command: [sleep, "600"]}
duration: 2s
phases: {second: 1s..2s}
steps:
  - on: brief
    run: [python3, -c, "import time\nheld = b'x' * 150_000_000\nwhile time.process_time() < 0.3: pass"]
expect:
  host.cpu@second@host:busy: "> 0"
  host.cpu@program:busy: "> 0"
  host.cpu@host:brief: ">= 0.29"
  host.cpu@host:idle: "< 0.1"
  host.memory.peak@host:brief: "> 150MB"
  host.memory.peak@host:idle: "< 10MB"
`)
		measured := readResult(out).Metrics
		Expect(measured["host.cpu@program:busy"]).To(BeNumerically("<", 0.1*measured["duration"]+0.05))
		Expect(string(contents(out, "report.html"))).To(And(ContainSubstring(`id="host-cpu"`), ContainSubstring(`id="host-memory"`)))

		dir := asRoot.folder(`{duration: 1m, programs: [{name: hog, memory: 32MiB, command: [python3, -c, "b'x' * 150_000_000"]}]}`)
		Expect(asRoot.run(dir, 1)).To(ContainSubstring("more memory than its limit"))
	})

	DescribeTable("warns of a child that is killed at the memory limit", func(ctx context.Context, runtime string) {
		skipUnless(os.Geteuid() == 0, "only root is sure to have cgroups")
		c := harness.Config{Runtime: runtime, YAML: `
programs: [{name: hog, memory: 16MiB, command: "head -c 100M /dev/zero | tail; echo survived; sleep 1h", ready: {log: survived}}]`}
		if runtime == "docker" {
			needsDocker()
			c = with(c, "programs.0.image="+imageOf([]string{"sh", "head", "tail", "sleep"}))
		}
		Expect(pass(ctx, c).Warnings).To(ContainElement("the kernel killed a process on hog for using more memory than its limit"))
	},
		Entry(nil, Label("services"), "netns"), Entry(nil, Label("services", "docker", "full"), "docker"))

	It("warns if it cannot have its devices in /sys", Label("services"), func() {
		const scenario = "{programs: [{name: a}], steps: [{on: a, run: 'true'}]}"
		hidden := asRoot.after("mount -t tmpfs none /sys/class")
		Expect(hidden.run(hidden.folder(scenario), 0)).To(ContainSubstring("/sys/class/net does not list"))
		Expect(asRoot.run(asRoot.folder(scenario), 0)).NotTo(ContainSubstring("/sys/class/net"))
	})

	It("leaves no cgroup after kill -9", func() {
		dir := asRoot.folder(`{duration: 10m, programs: [{name: a, cpus: 1, memory: 64MiB, command: "cat /proc/self/cgroup; echo up; sleep 600", ready: {log: up}}]}`)
		session := asRoot.start(dir, "run", "scenario.yaml", "--out", "out")
		Eventually(session.Err).Should(gbytes.Say("running"))
		name := regexp.MustCompile(`ringlab-\w+`).FindString(string(contents(dir, "out/logs/a.log")))
		groups := func() string {
			found, _ := exec.Command("find", "/sys/fs/cgroup", "-name", name).Output() // other groups may vanish meanwhile
			return string(found)
		}
		Expect(groups()).NotTo(BeEmpty())
		session.Kill()
		Eventually(groups).Should(BeEmpty())
	})

	It("has its user, files and usage in a container, but no private paths", Label("docker", "full"), func() {
		needsDocker()
		scenario := write("scenario.yaml", `
programs:
  - {name: a, image: `+imageOf([]string{"sh", "id"})+`, user: "4321:4321", files: {conf/given: text}, command: "while :; do :; done", cpus: 0.2}
duration: 1s
steps: [{on: a, run: "echo more >> conf/given && id -u", expect: {output: "4321"}}]
expect: {host.cpu: "> 0", host.memory.peak: "> 0"}
`)
		finish(ringlab("run", scenario, "--runtime", "docker"), 0)
		_, stderr := finish(ringlab("run", scenario, "--runtime", "docker", "--set", "programs.0.private=[/run]"), 2)
		Expect(stderr).To(ContainSubstring("private"))
	})
})
