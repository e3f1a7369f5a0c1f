package e2e_test

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"
	"github.com/onsi/gomega/gexec"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness"
)

const hostWithDisk = `programs: [{name: db, disk: data, files: {data/given: from files}, init: echo from init > data/made}]`

// onDisk runs a script in the disk of the host db.
func onDisk(ctx context.Context, tb *harness.Testbed, script string) string {
	GinkgoHelper()
	return strings.TrimSpace(execOn(ctx, tb, "db", "sh", "-ec", "cd data; "+script))
}

func powerCycle(ctx context.Context, tb *harness.Testbed, keep float64) {
	GinkgoHelper()
	Expect(inject(ctx, tb, faults.Fault{PowerLoss: &faults.PowerLoss{Targets: hosts("db"), Keep: keep}}).Heal(ctx)).To(Succeed())
}

var _ = Describe("A loss of power", func() {
	It("takes the data and the names that were not synced, which a crash does not", func(ctx SpecContext) {
		tb := start(ctx, hostWithDisk)
		const list = `grep -r . * | sort; stat -c %a given`
		onDisk(ctx, tb, `mkdir dir; for f in appended cut moved removed replaced; do echo old > $f; done; sync * .
			echo new >> appended; : > cut; mv moved dir/; rm removed; chmod 600 given
			echo new > draft; sync draft; mv draft replaced; echo new > nameless; sync nameless; ln -s given link`)
		written := onDisk(ctx, tb, list)
		Expect(inject(ctx, tb, faults.Fault{Crash: new(hosts("db"))}).Heal(ctx)).To(Succeed())
		Expect(onDisk(ctx, tb, list)).To(Equal(written))

		powerCycle(ctx, tb, 0)
		Expect(strings.Split(onDisk(ctx, tb, list), "\n")).To(HaveExactElements(
			"appended:old", "cut:old", "given:from files", "made:from init", "moved:old", "removed:old", "replaced:old", "644"))

		By("leaving the files in the run's folder")
		onDisk(ctx, tb, "echo last > dir/file; rm given")
		Expect(tb.Close()).To(Succeed())
		Expect(contents(tb.Dir(), "hosts/db/data/dir/file")).To(BeEquivalentTo("last\n"))
		Expect(filepath.Join(tb.Dir(), "hosts/db/data/given")).NotTo(BeAnExistingFile())
		Expect(filepath.Join(tb.Dir(), "hosts/.disks")).NotTo(BeAnExistingFile())
	})

	It("says by hand that a bare sync has saved nothing", func() {
		out := GinkgoT().TempDir()
		name := fmt.Sprint("--testbed=power-", os.Getpid())
		up := ringlab("up", write("db.yaml", hostWithDisk), "--out", out, name)
		Eventually(up).Should(gbytes.Say("The testbed is up"))
		finish(ringlab("exec", name, "db", "--", "sh", "-ec", "cd $0; touch new; sync -f .", filepath.Join(out, "hosts/db/data")), 0)
		finish(ringlab("fault", name, "power_loss: db"), 0)
		stdout, stderr := finish(ringlab("heal", name), 0)
		Expect(stdout).To(ContainSubstring("unsynced names: 1 lost"))
		Expect(stderr).To(ContainSubstring("a bare sync or syncfs"))
		finish(up.Interrupt(), 0)
	})

	It("honours each way in which a database syncs", func(ctx SpecContext) {
		needs("python3")
		tb := start(ctx, hostWithDisk)
		execOn(ctx, tb, "db", "python3", "-Ic", `
import fcntl, mmap, os, time
os.chdir("data")
def old(name, flags=0):
    fd = os.open(name, os.O_RDWR | os.O_CREAT | flags)
    os.posix_fallocate(fd, 0, 4096)
    os.pwrite(fd, b"old", 0)
    os.fsync(fd)
    return fd
os.pwrite(old("plain"), b"new", 0)
os.pwrite(old("o_sync", os.O_SYNC), b"new", 0)
os.pwrite(old("o_dsync", os.O_DSYNC), b"new", 0)
fd = old("fdatasync"); os.pwrite(fd, b"new", 0); os.fdatasync(fd)
synced = mmap.mmap(old("msync"), 0); synced[:3] = b"new"; synced.flush()
dirty = mmap.mmap(old("mmap"), 0); dirty[:3] = b"new"
page = mmap.mmap(-1, 4096); page[:3] = b"new"
os.close(old("o_direct")); os.write(os.open("o_direct", os.O_RDWR | os.O_DIRECT | os.O_DSYNC), page)
gone = old("gone"); os.unlink("gone"); assert os.pread(gone, 3, 0) == b"old"
os.fsync(os.open(".", 0))
fcntl.flock(fd, fcntl.LOCK_EX)
if os.fork() == 0:
    dirty[:3] = b"new"
    time.sleep(600)`)
		const locked = `flock -n fdatasync echo free || echo locked`
		Expect(onDisk(ctx, tb, locked)).To(Equal("locked"))
		powerCycle(ctx, tb, 0)
		Expect(onDisk(ctx, tb, `for f in plain mmap o_sync o_dsync o_direct fdatasync msync; do head -c3 $f; echo -n " "; done; stat -c %s plain; `+locked)).
			To(Equal("old old new new new new new 4096\nfree"))
	})

	It("keeps a part of the unsynced writes if asked, in whole sectors", func(ctx SpecContext) {
		tb := start(ctx, hostWithDisk)
		onDisk(ctx, tb, `fill() { head -c 51200 /dev/zero | tr '\0' $1 | dd of=file conv=notrunc; }; fill o; sync file .; fill n`)
		powerCycle(ctx, tb, 0.5)
		Expect(strings.Fields(onDisk(ctx, tb, "fold -w 512 file | sort -u"))).To(ConsistOf(strings.Repeat("o", 512), strings.Repeat("n", 512)))
	})

	It("tells the peers nothing, and resets an old connection after the boot", func(ctx SpecContext) {
		needs("socat", "tshark", "ping")
		capture := filepath.Join(GinkgoT().TempDir(), "wan.pcap")
		tb := harness.Start(ctx, GinkgoT(), harness.Config{Capture: capture, YAML: `
programs: [{name: db, command: [socat, "TCP-LISTEN:7,fork", PIPE], ready: {tcp: 7}}, {name: client}]`})
		conn, err := tb.Dial(ctx, "client", "tcp", "db:7")
		Expect(err).NotTo(HaveOccurred())
		defer conn.Close()
		echo := func() error {
			_, _ = conn.Write([]byte("x"))
			_, err := conn.Read(make([]byte, 1))
			return err
		}
		Expect(echo()).To(Succeed())

		off := inject(ctx, tb, faults.Fault{PowerLoss: &faults.PowerLoss{Targets: hosts("db")}})
		_, err = tb.Exec(ctx, "client", "ping", "-c1", "-W0.3", "db")
		Expect(err).To(MatchError(ContainSubstring("100% packet loss")))
		Expect(off.Heal(ctx)).To(Succeed())
		Expect(execOn(ctx, tb, "db", "cat", "/proc/net/tcp")).NotTo(ContainSubstring(fmt.Sprintf(":%04X ", conn.LocalAddr().(*net.TCPAddr).Port)))
		Expect(echo()).To(MatchError(syscall.ECONNRESET))

		Expect(tb.Close()).To(Succeed())
		const request, reset = "0x0018", "0x0004"
		flags := must("tshark", "-r", capture, "-Y", "tcp.len > 0 && tcp.dstport == 7 || tcp.flags.fin == 1 || tcp.flags.reset == 1", "-T", "fields", "-e", "tcp.flags")
		Expect(strings.Fields(flags)).To(HaveExactElements(request, request, reset))
	})

	It("reaches a disk at an absolute path, of a user's own", func(ctx SpecContext) {
		dir := filepath.Dir(write("first", "the machine's"))
		tb := start(ctx, fmt.Sprintf(`programs: [{name: db, user: "1234", disk: %s}]`, dir))
		execOn(ctx, tb, "db", "sh", "-ec", "cd $0; touch kept; sync .; touch lost", dir)
		powerCycle(ctx, tb, 0)
		Expect(execOn(ctx, tb, "db", "sh", "-ec", "cd $0; ls; stat -c %u kept", dir)).To(HavePrefix("first\nkept\n1234"))
		Expect(tb.Close()).To(Succeed())
		Expect(os.ReadDir(dir)).To(HaveLen(1))
		Expect(filepath.Join(tb.Dir(), "hosts/db", dir, "kept")).To(BeARegularFile())
	})
})

var _ = Describe("A disk fault", func() {
	const (
		read   = "cat given"
		write  = "echo more >> made"
		change = "echo F | dd of=made conv=notrunc"
		sync   = "sync made"
	)

	DescribeTable("fails what it names, while it lasts", func(ctx SpecContext, fault faults.Disk, message string, failing ...string) {
		tb := start(ctx, hostWithDisk)
		onDisk(ctx, tb, read)
		injection := inject(ctx, tb, faults.Fault{Disk: &fault})
		for _, script := range []string{read, write, change, sync} {
			_, err := tb.Exec(ctx, "db", "bash", "-c", "cd data; "+script)
			if slices.Contains(failing, script) {
				Expect(err).To(MatchError(ContainSubstring(message)), script)
			} else {
				Expect(err).NotTo(HaveOccurred(), script)
			}
		}
		looksFull := onDisk(ctx, tb, "stat -fc %a .") == "0"
		Expect(looksFull).To(Equal(fault.Full))
		Expect(injection.Heal(ctx)).To(Succeed())
		onDisk(ctx, tb, strings.Join([]string{read, write, change, sync}, ";"))
	},
		Entry("reads", faults.Disk{Errors: 1, On: []faults.DiskOperation{faults.DiskRead}}, "Input/output error", read),
		Entry("writes", faults.Disk{Errors: 1, On: []faults.DiskOperation{faults.DiskWrite}}, "Input/output error", write, change),
		Entry("syncs", faults.Disk{Errors: 1, On: []faults.DiskOperation{faults.DiskSync}}, "Input/output error", sync),
		Entry("growth", faults.Disk{Full: true}, "No space left", write),
	)

	It("delays, but holds up no pause, crash or loss of power", func(ctx SpecContext) {
		tb := start(ctx, hostWithDisk)
		short := inject(ctx, tb, faults.Fault{Disk: &faults.Disk{Delay: 100 * time.Millisecond}})
		began := time.Now()
		onDisk(ctx, tb, sync)
		Expect(time.Since(began)).To(BeNumerically(">=", 100*time.Millisecond))
		Expect(short.Heal(ctx)).To(Succeed())

		inject(ctx, tb, faults.Fault{Disk: &faults.Disk{Delay: 30 * time.Second}})
		db := hosts("db")
		for _, f := range []faults.Fault{{Pause: &db}, {Crash: &db}, {PowerLoss: &faults.PowerLoss{Targets: db}}} {
			waiter := onDisk(ctx, tb, sync+" >/dev/null 2>&1 & echo $!")
			Eventually(onDisk).WithArguments(ctx, tb, "cat /proc/"+waiter+"/wchan").Should(MatchRegexp("request_wait_answer|fuse"))
			began = time.Now()
			Expect(inject(ctx, tb, f).Heal(ctx)).To(Succeed())
			Expect(time.Since(began)).To(BeNumerically("<", 25*time.Second), f.Kind())
		}
	})

	It("is warned of if it meets no operation", func(ctx SpecContext) {
		result := pass(ctx, harness.Config{YAML: hostWithDisk + "\nfaults: [{name: idle, for: 10ms, disk: {full: true}}]"})
		Expect(result.Warnings).To(ContainElement(HavePrefix(`the fault "idle" had no effect`)))
	})

	DescribeTable("misses a program whose data lies elsewhere, whatever else it hits", func(ctx SpecContext, fault string) {
		result := runScenario(ctx, harness.Config{YAML: `
programs:
  - {name: right, disk: data, init: touch data/file}
  - {name: wrong, disk: data, init: touch elsewhere}
faults: [{for: 10ms, ` + fault + `}]`})
		Expect(result.Verdict).To(Equal(harness.Inconclusive))
		Expect(result.String()).To(And(ContainSubstring("hit wrong, which never wrote to its disk"), Not(ContainSubstring("hit right"))))
	},
		Entry("by itself", "disk: {full: true}"),
		Entry("as does a loss of power", "power_loss: [right, wrong]"),
	)

	It("delays for longer under a slowdown", func(ctx SpecContext) {
		tb := start(ctx, "{slowdown: 20, programs: [{name: db, disk: data, follows_slowdown: true}]}")
		inject(ctx, tb, faults.Fault{Disk: &faults.Disk{Delay: 20 * time.Millisecond}})
		began := time.Now()
		onDisk(ctx, tb, "sync .")
		Expect(time.Since(began)).To(BeNumerically(">=", 400*time.Millisecond))
	})
})

var _ = Describe("A run with a disk", func() {
	It("leaves no mount and no process after kill -9, with a request open", func() {
		for _, victim := range []string{"ringlab", "ringlab-init", "ringlab-disks"} {
			out := GinkgoT().TempDir()
			session := ringlab("run", "--out", out, write("stuck.yaml", `
duration: 10m
programs: [{name: db, disk: data, command: "touch data/file; while sync data/file; do sleep 0.01; done"}]
faults: [{disk: {delay: 30s, on: sync}}]`))
			root := fmt.Sprint(session.Command.Process.Pid)
			var processes []string
			proc := func(file string) func(string) string {
				return func(pid string) string {
					text, _ := os.ReadFile(filepath.Join("/proc", pid, file))
					return string(text)
				}
			}
			Eventually(func() []string {
				processes = append(descendants(root), root)
				return processes
			}).Should(And(
				ContainElement(WithTransform(proc("wchan"), MatchRegexp("request_wait_answer|fuse_simple"))),
				ContainElement(WithTransform(proc("mountinfo"), ContainSubstring(out+"/hosts/db/data")))))
			Expect(proc("mountinfo")("self")).NotTo(ContainSubstring(out))

			pid, err := strconv.Atoi(processes[slices.IndexFunc(processes, func(pid string) bool {
				name, _, _ := strings.Cut(proc("cmdline")(pid), "\x00")
				return filepath.Base(name) == victim
			})])
			Expect(err).NotTo(HaveOccurred())
			process, err := os.FindProcess(pid)
			Expect(err).NotTo(HaveOccurred())
			Expect(process.Kill()).To(Succeed())
			for _, pid := range processes {
				Eventually(alive).WithArguments(pid).Should(BeFalse(), victim)
			}
			Eventually(session).Should(gexec.Exit())
			Expect(session.ExitCode()).NotTo(BeZero())
		}
	})

	It("gives it to containers, with what their image has there", Label("docker", "full"), func(ctx context.Context) {
		needsDocker()
		skipUnless(os.Geteuid() == 0, "a disk in a container needs root")
		image := imageOf([]string{"sh", "sync", "sleep", "ls", "stat", "cat"}, "WORKDIR /usr/bin")
		tb := harness.Start(ctx, GinkgoT(), harness.Config{Runtime: "docker", YAML: fmt.Sprintf(`
programs:
  - {name: db, image: %[1]s, disk: /usr/bin, command: "echo >> boots; sync boots .; echo > lost$(stat -c %%s boots); echo up; exec sleep 600", ready: {log: up}}
  - {name: own, image: %[1]s, disk: data, user: "1234", init: "echo made > {{.Dir}}/data/made", command: [sleep, "600"]}`, image)})
		inject(ctx, tb, faults.Fault{Disk: &faults.Disk{Targets: hosts("own"), Full: true}})
		_, err := tb.Exec(ctx, "own", "sh", "-c", "echo > $0/hosts/own/data/more", tb.Dir())
		Expect(err).To(MatchError(ContainSubstring("No space left")))

		Expect(inject(ctx, tb, faults.Fault{PowerLoss: &faults.PowerLoss{}}).Heal(ctx)).To(Succeed())
		Expect(strings.Fields(execOn(ctx, tb, "db", "ls"))).To(ConsistOf("boots", "lost2", "sh", "sync", "sleep", "ls", "stat", "cat"))
		Expect(tb.Close()).To(Succeed())
		Expect(contents(tb.Dir(), "hosts/own/data/made")).To(BeEquivalentTo("made\n"))
	})

	It("gets no wrong byte from ringnode's cache folder", Label("full"), func() {
		command := exec.Command(filepath.Join(bin, "ringlab"), "run", "ringnode-disk", "--out", GinkgoT().TempDir())
		command.Env = append(os.Environ(), "PATH="+bin+":"+os.Getenv("PATH"))
		stdout, _ := finish(launch(command), 0)
		Expect(stdout).To(MatchRegexp(`sectors:\s+[1-9]`))
	})

	// withFUSE gives a command from asNobody a /dev/fuse of its own, with a mode.
	withFUSE := func(mode string, command *exec.Cmd) *exec.Cmd {
		const script = `mount -t tmpfs none dev && mknod -m $0 dev/fuse c 10 229 && mount --bind dev/fuse /dev/fuse && exec "$@"`
		Expect(os.Mkdir(filepath.Join(command.Dir, "dev"), 0o755)).To(Succeed())
		wrapped := exec.Command("unshare", append([]string{"--mount", "sh", "-c", script, mode}, command.Args...)...)
		wrapped.Dir = command.Dir
		Expect(os.WriteFile(filepath.Join(command.Dir, "disk.yaml"), []byte(`
programs: [{name: db, user: "1234", disk: data, command: "test -e data/kept || { touch data/kept; sync data; touch data/lost; }; echo up; exec sleep 600", ready: {log: up}}]
faults: [{for: 10ms, power_loss: db}]
steps: [{at: 10ms, on: db, run: echo data/*, expect: {matches: "^data/kept\n$"}}]`), 0o644)).To(Succeed())
		return wrapped
	}

	It("needs no root where /dev/fuse is open to users, and else says so", func() {
		skipUnless(os.Geteuid() == 0, "only root can make a /dev/fuse")
		command := withFUSE("666", asNobody(filepath.Join(bin, "ringlab"), "run", "disk.yaml", "--out", "out"))
		finish(launch(command), 0)
		Expect(must("stat", "--format=%u", filepath.Join(command.Dir, "out/hosts/db/data/kept"))).To(Equal("65534"))
		for _, verb := range []string{"run", "doctor"} {
			stdout, stderr := finish(launch(withFUSE("600", asNobody(filepath.Join(bin, "ringlab"), verb, "disk.yaml"))), 2)
			Expect(stdout + stderr).To(ContainSubstring("chmod 0666 /dev/fuse"))
		}
	})
})
