package e2e_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"
	"github.com/onsi/gomega/gexec"
)

// engineScript stands in for a machine: it runs a Docker engine in namespaces of
// its own. Its arguments are a folder, a host name and the engine's flags. It starts
// the engine on reading a line, so that its network device can be set up first.
const engineScript = `set -e
dir=$1 name=$2
shift 2
mount --make-rprivate /
mount -t tmpfs none /run
mount -t tmpfs none /var/tmp
mount -t tmpfs none "$dir/data"
hostname "$name"
ip link set lo up
echo ready
read go
mount -t tmpfs none /etc/docker || true
PATH=$dir:$PATH exec dockerd --data-root "$dir/data" --host "unix://$dir/docker.sock" --host unix:///run/docker.sock \
	--cgroup-parent "/$(basename "$dir")" --bridge none --log-level error "$@" 2> "$dir/log"`

// runcWithoutTUN stands in for runc 1.2.0 to 1.2.3, which let a container use the TUN
// device only if it is given that or all devices. It needs version 1 of cgroups.
const runcWithoutTUN = `#!/bin/sh
PATH=${PATH#*:} runc "$@" || exit
for id; do [ "$before" = --bundle ] && bundle=$id; before=$id; done
devices=/sys/fs/cgroup/devices/$(basename "$(dirname "$0")")/$id/devices
case " $* " in *" create "*)
	grep -q '^a ' "$devices.list" || grep -q '"minor":200' "$bundle/config.json" || echo 'c 10:200 rw' > "$devices.deny"
esac`

// A swarmMachine is an engine that a spec started. Its only network leads to
// the others.
type swarmMachine struct {
	name, dir string
	// unshare is the parent of the engine's PID namespace, which ends with it.
	unshare *gexec.Session
	start   func()
}

func newSwarmMachine(name string, flags ...string) *swarmMachine {
	GinkgoHelper()
	dir, err := os.MkdirTemp("", "ringlab-e2e-"+name+"-")
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(os.RemoveAll, dir)
	Expect(os.Mkdir(filepath.Join(dir, "data"), 0o700)).To(Succeed())
	DeferCleanup(func() {
		if log, err := os.ReadFile(filepath.Join(dir, "log")); err == nil && CurrentSpecReport().Failed() {
			GinkgoWriter.Printf("the engine of %s said:\n%s", name, log)
		}
	})
	DeferCleanup(func() { Eventually(removeCgroups).WithArguments(filepath.Base(dir)).Should(Succeed()) })

	command := exec.Command("setpriv", "--pdeathsig", "KILL",
		"unshare", "--net", "--mount", "--uts", "--pid", "--mount-proc", "--kill-child",
		"docker-init", "--", "sh", "-c", engineScript, "sh", dir, name)
	command.Args = append(command.Args, flags...)
	stdin, err := command.StdinPipe()
	Expect(err).NotTo(HaveOccurred())
	m := &swarmMachine{name: name, dir: dir, unshare: launch(command), start: func() { fmt.Fprintln(stdin) }}
	Eventually(m.unshare).Should(Or(gbytes.Say("ready"), gexec.Exit()))
	Expect(m.unshare).NotTo(gexec.Exit())
	return m
}

// removeCgroups removes a tree of them from each hierarchy.
func removeCgroups(name string) error {
	for _, pattern := range []string{"*/" + name + "/*", "*/" + name, name + "/*", name} {
		groups, _ := filepath.Glob("/sys/fs/cgroup/" + pattern)
		for _, group := range groups {
			if info, err := os.Stat(group); err == nil && info.IsDir() {
				if err := os.Remove(group); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (m *swarmMachine) pid() string  { return fmt.Sprint(m.unshare.Command.Process.Pid) }
func (m *swarmMachine) host() string { return "unix://" + filepath.Join(m.dir, "docker.sock") }

// sh runs a script with the machine's network and files.
func (m *swarmMachine) sh(script string) string {
	GinkgoHelper()
	return must("nsenter", "--net", "--mount", "--target", m.pid(), "sh", "-ec", script)
}

// newSwarmMachines starts alpha, beta and gamma on one bridge. Only gamma's engine
// trusts a registry on alpha, and beta's has a runc that denies TUN.
func newSwarmMachines() []*swarmMachine {
	GinkgoHelper()
	machines := []*swarmMachine{newSwarmMachine("alpha"), newSwarmMachine("beta"), newSwarmMachine("gamma", "--insecure-registry", "192.0.2.1/32")}
	if hasDeviceCgroups() {
		Expect(os.WriteFile(filepath.Join(machines[1].dir, "runc"), []byte(runcWithoutTUN), 0o755)).To(Succeed())
	}
	machines[0].sh("ip link add lan type bridge")
	for i, m := range machines {
		if i > 0 {
			must("nsenter", "--net", "--target", machines[0].pid(), "ip", "link", "add", m.name, "up", "master", "lan", "type", "veth", "peer", "name", "lan", "netns", m.pid())
		}
		m.sh(fmt.Sprintf("ip address add 192.0.2.%d/24 dev lan; ip link set lan up", i+1))
		m.start()
	}
	for _, m := range machines {
		Eventually(func(g Gomega) {
			Expect(m.unshare).NotTo(gexec.Exit())
			g.Expect(exec.Command("docker", "--host", m.host(), "info").Run()).To(Succeed())
		}).Should(Succeed())
	}
	machines[0].sh("iptables -I FORWARD -i lan -o lan -j ACCEPT") // the engine has closed the bridge
	return machines
}

func hasDeviceCgroups() bool {
	_, err := os.Stat("/sys/fs/cgroup/devices/devices.list")
	return err == nil
}

// meshScript joins its standard streams to the port that a swarm has published, by way
// of the ingress network. Its argument is the manager's folder.
const meshScript = `export DOCKER_HOST=unix://$1/docker.sock
format='{{range .NetworksAttachments}}{{if .Network.Spec.Ingress}}{{index .Addresses 0}}{{end}}{{end}}'
test -s /run/task || docker inspect --type task --format "$format" $(docker node ps --quiet) | grep / | cut -d/ -f1 > /run/task
exec nsenter --net=/run/docker/netns/ingress_sbox socat - "TCP:$(cat /run/task):30000"`

// standInForMesh does what m's routing mesh cannot on a kernel without IPVS, for the
// first port that the swarm publishes.
func (m *swarmMachine) standInForMesh(manager *swarmMachine) {
	GinkgoHelper()
	if _, err := os.Stat("/proc/net/ip_vs"); err != nil {
		launch(exec.Command("nsenter", "--net", "--mount", "--target", m.pid(), "socat", "TCP-LISTEN:30000,bind=127.0.0.1,fork",
			"EXEC:sh "+write("mesh", meshScript)+" "+manager.dir))
	}
}

// traces lists the containers and the files that runs have on the machine.
func (m *swarmMachine) traces() string {
	GinkgoHelper()
	return m.sh("docker ps --all --format '{{.Names}}'; ls /var/tmp")
}

func (m *swarmMachine) docker(args ...string) string {
	GinkgoHelper()
	return docker(append([]string{"--host", m.host()}, args...)...)
}

func (m *swarmMachine) ringlab(args ...string) *gexec.Session {
	GinkgoHelper()
	command := exec.Command(filepath.Join(bin, "ringlab"), args...)
	command.Dir = GinkgoT().TempDir()
	command.Env = append(os.Environ(), "DOCKER_HOST="+m.host())
	return launch(command)
}

// leftovers lists what runs have made in a manager's swarm.
func (m *swarmMachine) leftovers() (names []string) {
	GinkgoHelper()
	for _, kind := range []string{"service", "secret", "network"} {
		names = append(names, strings.Fields(m.docker(kind, "ls", "--filter", "label=ringlab.run", "--format", "{{.Name}}"))...)
	}
	return names
}
