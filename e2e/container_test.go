package e2e_test

import (
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"
	"github.com/onsi/gomega/gexec"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness"
)

// busyboxArchive returns the files of a small image with a shell, the user app, and a
// folder /data of that user's.
func busyboxArchive() string {
	GinkgoHelper()
	needs("busybox", "tar")
	archive := filepath.Join(GinkgoT().TempDir(), "image.tar")
	must("sh", "-ec", `cd "$1"; mkdir bin etc data
cp "$(command -v busybox)" bin/busybox
for applet in $(busybox --list); do [ -e "bin/$applet" ] || ln -s busybox "bin/$applet"; done
printf 'root:x:0:0::/root:/bin/sh\napp:x:1000:1000::/home/app:/bin/sh\n' > etc/passwd
printf 'root:x:0:\nwheel:x:10:root\nstaff:x:50:app\naudio:x:29:\napp:x:1000:\n' > etc/group
echo "$3" > etc/unique
echo from the image > data/seed
tar --create --file "$2" --owner 0 --group 0 --mode go+rX bin etc
tar --append --file "$2" --owner 1000 --group 1000 data`, "sh", GinkgoT().TempDir(), archive, rand.Text())
	return archive
}

// busyboxImage makes an image of that, for the length of the spec. Changes are lines
// of a Dockerfile. What is built from it goes too.
func busyboxImage(changes ...string) string {
	GinkgoHelper()
	name := "e2e-" + strings.ToLower(rand.Text())
	args := []string{"import", "--change", "LABEL " + name + "=1"}
	for _, change := range changes {
		args = append(args, "--change", change)
	}
	docker(append(args, busyboxArchive(), name)...)
	DeferCleanup(docker, "image", "prune", "--all", "--force", "--filter", "label="+name)
	return name
}

func startOnDocker(ctx context.Context, yaml string) *harness.Testbed {
	GinkgoHelper()
	return harness.Start(ctx, GinkgoT(), harness.Config{Runtime: "docker", YAML: yaml})
}

// shellInside runs a script that has to succeed in a program's own container.
func shellInside(ctx context.Context, tb *harness.Testbed, host, script string) string {
	GinkgoHelper()
	output, err := tb.ExecInside(ctx, host, "sh", "-ec", script)
	Expect(err).NotTo(HaveOccurred())
	return strings.TrimSpace(output)
}

// describeSelf prints what a process can tell of its container.
const describeSelf = `id; pwd; umask; hostname; cat /etc/hostname; echo
env | grep -v ^SHLVL | sort
grep -E '^(Groups|Cap|NoNewPrivs|SigBlk|SigIgn)' /proc/self/status
cat /proc/self/limits /proc/self/oom_score_adj /proc/sys/kernel/msgmax /proc/sys/net/core/somaxconn
ls /proc/self/fd | xargs
test -c /dev/stdin && ! read line && echo no input
echo reopened > /dev/stderr
for path in /new /data/new /scratch/new /etc/hosts /etc/hostname /etc/resolv.conf; do (echo >> $path) 2> /dev/null && echo writes $path; done
grep -E ' /(dev/shm|scratch) ' /proc/mounts | cut -d ' ' -f 2-
cat /proc/1/comm`

var _ = Describe("A program's container", Label("docker", "full"), func() {
	BeforeEach(needsDocker)

	DescribeTable("is what docker run would make", func(ctx context.Context, changes []string, keys, flags string) {
		image := busyboxImage(append(changes, `ENTRYPOINT ["sh", "-c"]`, `CMD ["exit 1"]`)...)
		script := write("describe", describeSelf)
		const command = "exec sh /describe 2>&1"
		want := docker(strings.Split("run|--rm|--network=none|--hostname=app|--volume="+script+":/describe|"+strings.ReplaceAll(flags+image, " ", "|")+"|"+command, "|")...)
		Expect(want).To(ContainSubstring("reopened"))

		result := pass(ctx, harness.Config{Runtime: "docker", YAML: `
programs:
  - {name: app, image: ` + image + `, args: ["` + command + `"], finishes: true, files: {/describe: {from: ` + script + `}}, ` + keys + `}
`})
		Expect(strings.Split(strings.TrimSpace(string(contents(result.Dir, "logs", "app.log"))), "\n")).To(Equal(strings.Split(want, "\n")))
	},
		Entry("for root", []string{}, "workdir: image", ""),
		Entry("for the image's user", []string{"USER app", "WORKDIR /data", "ENV HOME=/root"}, "cap_add: net_admin", "--cap-add=net_admin "),
		Entry("with settings", []string{},
			`user: "1000:29", workdir: /made, group_add: [wheel, 77], cap_drop: ALL, cap_add: CAP_KILL, no_new_privileges: true,
     read_only: true, shm_size: 8MiB, ulimits: {nofile: "100:200", core: unlimited}, init_process: true,
     sysctls: {kernel.msgmax: 4444, net.core.somaxconn: 555}, volumes: {/scratch: {tmpfs: true, size: 1MiB, mode: 1770, options: exec}}`,
			"--user=1000:29 --workdir=/made --group-add=wheel --group-add=77 --cap-drop=ALL --cap-add=KILL --security-opt=no-new-privileges "+
				"--read-only --shm-size=8m --ulimit=nofile=100:200 --ulimit=core=-1 --init "+
				"--sysctl=kernel.msgmax=4444 --sysctl=net.core.somaxconn=555 --tmpfs=/scratch:size=1m,mode=1770,exec "),
	)

	It("has volumes and files, of which the user's own stay untouched", func(ctx context.Context) {
		image := busyboxImage("USER app", "VOLUME /declared", `CMD ["sleep", "1000"]`)
		users := docker("volume", "create", image)
		DeferCleanup(docker, "volume", "rm", users)
		conf := filepath.Dir(write("conf", "bound"))
		Expect(os.Chmod(conf, 0o777)).To(Succeed())
		created := filepath.Join(GinkgoT().TempDir(), "new")
		tb := startOnDocker(ctx, `
programs:
  - name: db
    image: `+image+`
    read_only: true
    init: echo initialized > /data/init
    volumes:
      /data: `+users+`
      /conf: {from: `+conf+`, read_only: true}
      /out: {from: `+conf+`}
      /new: {from: `+created+`, create: true}
      /scratch: {tmpfs: true}
      /anonymous: {}
    files:
      /run/secrets/key: {text: "of {{.Name}}", mode: 0440, owner: "root:staff"}
      /etc/app.conf: mine
  - {name: reader, image: `+image+`, volumes: {/shared: {name: `+users+`, read_only: true}, /data: {name: empty, no_copy: true}}}
`)
		Expect(shellInside(ctx, tb, "db", `cat /data/seed /data/init /conf/conf; echo
echo kept > /data/kept; echo lost > /scratch/lost; echo out > /out/out; ! touch /conf/other 2> /dev/null || echo writable
stat -c '%a %U:%G' /run/secrets/key /etc/app.conf; cat /run/secrets/key`)).To(Equal("from the image\ninitialized\nbound\n440 root:staff\n644 app:app\nof db"))
		Expect(contents(conf, "out")).To(BeEquivalentTo("out\n"))
		Expect(created).To(BeADirectory())
		Expect(shellInside(ctx, tb, "reader", "ls /data; cat /shared/kept; ! touch /shared/other 2> /dev/null")).To(Equal("kept"))

		crash := inject(ctx, tb, faults.Fault{Crash: new(hosts("db"))})
		_, err := tb.ExecInside(ctx, "db", "true")
		Expect(err).To(MatchError("in the container of db: it is not running"))
		Expect(crash.Heal(ctx)).To(Succeed())
		Expect(shellInside(ctx, tb, "db", "ls /scratch; cat /data/kept")).To(Equal("kept"))

		containers := strings.Fields(docker("ps", "--quiet", "--filter", "ancestor="+image))
		made := strings.Fields(docker(append([]string{"inspect", "--format", "{{range .Mounts}}{{.Name}} {{end}}"}, containers...)...))
		Expect(made).To(And(HaveLen(6), Not(ContainElement(users))))
		Expect(tb.Close()).To(Succeed())
		left := strings.Fields(docker("volume", "ls", "--quiet"))
		Expect(left).To(And(ContainElement(users), Not(ContainElement(BeElementOf(made)))))
	})

	It("leaves its volumes and its built image to `ringlab clean` after kill -9", Serial, func() {
		image := busyboxImage()
		scenario := write("endless.yaml", `{duration: 10m, programs: [{name: p, build: {context: ., inline: "FROM `+image+`"}, command: sleep 1000, volumes: {/data: kept}}]}`)
		session := ringlab("run", scenario, "--runtime", "docker")
		Eventually(session.Err).Should(gbytes.Say("running"))
		prefix := "ringlab-" + docker("ps", "--filter", "label="+image, "--format", `{{.Label "ringlab.run"}}`)
		leftovers := func() []string {
			return strings.Fields(docker("volume", "ls", "--quiet", "--filter", "name="+prefix) + " " + docker("images", "--quiet", prefix+"*"))
		}
		Expect(leftovers()).To(HaveLen(2))
		session.Kill().Wait(patience)
		finish(ringlab("clean"), 0)
		Expect(leftovers()).To(BeEmpty())
	})

	It("runs steps, labels and readiness checks inside", func(ctx context.Context) {
		result := runScenario(ctx, harness.Config{Runtime: "docker", YAML: `
timeouts: {label: 1m}
programs:
  - name: web
    count: 2
    image: ` + busyboxImage("USER app", "WORKDIR /data") + `
    env: {COLOUR: red}
    command: "echo {{.Name}} > index.html; exec httpd -f"
    ready: {run: test -s index.html, inside: true, timeout: 2m}
    labels: {second: {run: grep -q web-1 index.html, inside: true}}
faults: [{at: 0s, clock: {hosts: web-0, by: 48h}}]
steps:
  - {name: the host's clock, on: web-0, inside: true, run: "test $(date +%s) -gt ` + fmt.Sprint(time.Now().Add(24*time.Hour).Unix()) + `"}
  - name: files, user, environment and network
    on: {label: second}
    inside: true
    run: echo $(cat index.html) $(id -un) $COLOUR $(wget -qO- web-0) $(grep CapBnd /proc/self/status) > /dev/stderr
    retry: 1m
    expect: {output: "web-1 app red web-0 CapBnd: 00000000a80425fb"}
  - {name: a fresh container has other files, on: web-0, run: test -e index.html, expect: {exit: 1}}
  - {name: wrong, on: web-0, inside: true, run: exit 7}
  - {name: absent, on: web-0, inside: true, run: [absent], expect: {exit: "!= 0"}}
`})
		Expect(result.Failures).To(ConsistOf(
			And(ContainSubstring("wrong"), ContainSubstring("the exit status is 7")),
			ContainSubstring("absent: in the image: executable file not found")))
	})

	It("ends a command inside with its context, and refuses one while it is frozen", func(ctx context.Context) {
		tb := startOnDocker(ctx, "programs: [{name: p, image: "+busyboxImage()+", command: [sleep, 1000], init_process: true}]")
		brief, cancel := context.WithCancel(ctx)
		ended := make(chan error)
		go func() {
			_, err := tb.ExecInside(brief, "p", "sh", "-c", "sleep 777; true")
			ended <- err
		}()
		processes := func() string { return shellInside(ctx, tb, "p", "ps") }
		Eventually(processes).Should(MatchRegexp(`root +sleep 777`))
		cancel()
		Expect(<-ended).To(MatchError(context.Canceled))
		Eventually(processes).ShouldNot(ContainSubstring("777"))

		inject(ctx, tb, faults.Fault{Pause: new(hosts("p"))})
		_, err := tb.ExecInside(ctx, "p", "true")
		Expect(err).To(MatchError(ContainSubstring("it is frozen")))
	})

	It("is ready by the image's health check, and fails by its own", func(ctx context.Context) {
		image := busyboxImage("HEALTHCHECK --interval=10ms --retries=2 CMD echo >> /tries && test $(wc -l < /tries) -ge 2", `CMD ["sleep", "1000"]`)
		config := harness.Config{Runtime: "docker", YAML: `
programs: [{name: p, image: ` + image + `, ready: {health: {}}}]
steps: [{on: p, inside: true, run: wc -l /tries, expect: {output: "2 /tries"}}]
`}
		pass(ctx, config)
		Expect(runScenario(ctx, with(config, "programs.0.ready.health={run: echo no database; false}")).Failures).To(
			ContainElement(MatchRegexp(`p was not ready after .*used up its retries \(2\): exit status 1: no database`)))
	})

	It("is stopped with the image's signal, or the program's", func(ctx context.Context) {
		const trap = `command: "for s in TERM USR1 USR2; do trap \"echo $s > got; exit\" $s; done; echo trapping; sleep 1000 & wait", ready: {log: trapping}`
		build := `build: {context: ` + GinkgoT().TempDir() + `, inline: "FROM ` + busyboxImage() + `\nSTOPSIGNAL SIGUSR1"}, workdir: .`
		tb := startOnDocker(ctx, `
programs:
  - {name: images, `+build+`, `+trap+`}
  - {name: own, `+build+`, stop: {signal: USR2, grace: 1m}, `+trap+`}
`)
		inject(ctx, tb, faults.Fault{Leave: new(hosts("images", "own"))})
		Expect(tb.Exec(ctx, "images", "cat", "got")).To(Equal("USR1\n"))
		Expect(tb.Exec(ctx, "own", "cat", "got")).To(Equal("USR2\n"))
	})

	It("runs nginx and Redis as their images would", func(ctx context.Context) {
		image := imageOf([]string{"nginx", "redis-server", "redis-cli"}, "USER 1234", `ENTRYPOINT ["redis-server"]`, `CMD ["--version"]`)
		result := pass(ctx, harness.Config{Runtime: "docker", YAML: `
programs:
  - name: redis
    image: ` + image + `
    args: [--logfile, /dev/stderr, --save, "3600", "1"]
    stop: SIGINT
    ready: {health: {run: [redis-cli, ping], interval: 50ms, retries: 200}}
  - name: web
    image: ` + image + `
    command: [nginx]
    read_only: true
    cap_drop: ALL
    volumes: {/var/lib/nginx: {tmpfs: true, options: uid=1234}}
    files:
      /etc/nginx/nginx.conf: "daemon off; pid {{.Dir}}/pid; error_log /dev/stderr notice; events {} http { access_log /dev/stdout; server { listen 80; return 200; } }"
    stop: SIGQUIT
    ready: {http: "http://web/", timeout: 2m}
faults: [{at: 0s, for: 10ms, leave: [redis, web]}]
`})
		Expect(string(contents(result.Dir, "logs", "redis.log"))).To(And(ContainSubstring("Received SIGINT"), ContainSubstring("DB loaded from disk")))
		Expect(string(contents(result.Dir, "logs", "web.log"))).To(And(ContainSubstring(`"GET / HTTP/1.1" 200`), ContainSubstring("gracefully shutting down")))
	})

	It("runs on an engine with a /tmp of its own, which doctor knows", func() {
		skipUnless(os.Geteuid() == 0, "starting a Docker engine needs root")
		needs("dockerd", "docker-init", "unshare", "setpriv")
		home, err := os.MkdirTemp("/var/tmp", "ringlab-e2e-")
		Expect(err).NotTo(HaveOccurred())
		DeferCleanup(os.RemoveAll, home)
		DeferCleanup(func() { Eventually(removeCgroups).WithArguments(filepath.Base(home)).Should(Succeed()) })
		launch(exec.Command("setpriv", "--pdeathsig", "KILL", "unshare", "--net", "--mount", "--pid", "--mount-proc", "--kill-child", "docker-init", "--", "sh", "-ec", `
mkdir "$1/data"
for dir in /tmp /run "$1/data"; do mount -t tmpfs none "$dir"; done
mount -t tmpfs none /etc/docker || true
exec dockerd --data-root "$1/data" --host "unix://$1/docker.sock" --cgroup-parent "/$(basename "$1")" --bridge none --iptables=false --log-level error`, "sh", home))
		host := "unix://" + home + "/docker.sock"
		Eventually(func() error { return exec.Command("docker", "--host", host, "version").Run() }).Should(Succeed())
		docker("--host", host, "import", busyboxArchive(), "small")

		scenario := write("s.yaml", "programs: [{name: p, image: small, pull: never, files: {/given: text}, command: grep text /given, finishes: true}]")
		from := func(dir string, args ...string) *exec.Cmd {
			command := exec.Command(filepath.Join(bin, "ringlab"), append(args, scenario)...)
			command.Dir = dir
			command.Env = append(os.Environ(), "DOCKER_HOST="+host, "HOME="+home, "TMPDIR=/tmp")
			return command
		}
		finish(launch(from(home, "run", "--runtime", "docker")), 0)
		expectUnfit("docker", "it does not see /tmp, where the run's folder would be", func(args ...string) *gexec.Session { return launch(from("/tmp", args...)) })
	})
})

var _ = Describe("A plain program", func() {
	It("has a working folder and a stop signal", func(ctx context.Context) {
		tb := start(ctx, `
programs:
  - name: polite
    workdir: below/it
    stop: SIGUSR1
    command: trap 'echo USR1 > got; exit' USR1; echo trapping; sleep 1000 & wait
    ready: {log: trapping}
`)
		inject(ctx, tb, faults.Fault{Leave: new(hosts("polite"))})
		Expect(tb.Exec(ctx, "polite", "sh", "-c", "cat got; pwd")).To(MatchRegexp(`^USR1\n.*/polite/below/it\n$`))
		_, err := tb.ExecInside(ctx, "polite", "true")
		Expect(err).To(MatchError(ContainSubstring("no container to run in")))
	})

	It("is killed when its grace is over", func(ctx context.Context) {
		result := runScenario(ctx, harness.Config{YAML: `
programs: [{name: deaf, stop: {grace: 50ms}, command: "trap '' TERM; echo trapping; sleep 1000", ready: {log: trapping}}]
faults: [{at: 0s, leave: deaf}]
steps: [{on: deaf, run: "true"}]
`})
		Expect(result.String()).To(ContainSubstring("deaf was killed, 50ms after it was asked to stop"))
	})
})
