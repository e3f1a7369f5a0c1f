package e2e_test

import (
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"
)

// A shop is the example's Compose file, as brought up by one tool.
type shop struct {
	// cutOff and crash do that to the database, until their result is called.
	cutOff, crash func() (undo func())
	// inside runs a command in a service's container.
	inside func(service string, command ...string) string
	down   func()
}

func shopUnderRinglab(file string) shop {
	testbed := fmt.Sprint("--testbed=shop-", os.Getpid())
	up := ringlab("up", file, testbed)
	Eventually(up).Should(gbytes.Say("The testbed is up"))
	fault := func(text string) func() func() {
		return func() func() {
			finish(ringlab("fault", testbed, text), 0)
			return func() { finish(ringlab("heal", testbed), 0) }
		}
	}
	return shop{
		cutOff: fault("partition: {sides: [shop_db, rest]}"),
		crash:  fault("crash: shop_db"),
		inside: func(service string, command ...string) string {
			stdout, _ := finish(ringlab(append([]string{"exec", testbed, "--inside", service, "--"}, command...)...), 0)
			return strings.TrimSpace(stdout)
		},
		down: func() { finish(up.Interrupt(), 0) },
	}
}

func shopUnderCompose(file, project string) shop {
	program := []string{"docker", "compose"}
	if exec.Command("docker", "compose", "version").Run() != nil {
		needs("docker-compose")
		program = []string{"docker-compose"}
	}
	compose := func(args ...string) string {
		return must(program[0], slices.Concat(program[1:], []string{"--file", file, "--project-name", project}, args)...)
	}
	down := func() { compose("down", "--volumes", "--rmi", "local") }
	DeferCleanup(down)
	compose("up", "--detach")
	db := compose("ps", "--quiet", "shop_db")
	return shop{
		cutOff: func() func() {
			docker("network", "disconnect", project+"_back", db)
			return func() { docker("network", "connect", "--alias", "shop_db", project+"_back", db) }
		},
		crash: func() func() {
			docker("kill", db)
			return func() { docker("start", db) }
		},
		inside: func(service string, command ...string) string {
			return compose(append([]string{"exec", "-T", service}, command...)...)
		},
		down: down,
	}
}

// surroundings prints what a process finds around it, but for what names its host.
const surroundings = `
import os, socket
print(os.getuid(), os.getgid(), os.getcwd(), oct(os.umask(0)))
print(sorted(v for v in os.environ.items() if v[0] in ("PATH", "HOME", "PGDATA", "DATABASE_URL", "CACHE_HOST")))
print([(oct(os.stat(f).st_mode), os.access(f, os.W_OK)) for f in ("/run/secrets/db_password", "/var/lib/postgresql") if os.path.exists(f)])
print([line for line in open("/proc/self/status") if line.startswith("CapEff")])
print(len({socket.gethostbyname(name) for name in ("web", "shop_db", "cache", "redis")}))`

// visit takes a shop through its faults, and returns what a customer and the services saw.
func visit(s shop, url string) (seen []string) {
	ask := func(method string) (string, error) {
		request, _ := http.NewRequest(method, url, nil) // both are well formed
		response, err := (&http.Client{Timeout: patience}).Do(request)
		if err != nil {
			return "", err
		}
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		return fmt.Sprint(response.StatusCode, " ", strings.TrimSpace(string(body))), err
	}
	orderAndLook := func() {
		for _, method := range []string{http.MethodPost, http.MethodGet} {
			answer, err := ask(method)
			Expect(err).NotTo(HaveOccurred())
			seen = append(seen, answer)
		}
	}
	awaitDatabase := func() { Eventually(ask).WithArguments(http.MethodGet).Should(HaveSuffix("the database")) }

	awaitDatabase()
	orderAndLook()
	for _, fault := range []func() func(){s.cutOff, s.crash} {
		undo := fault()
		orderAndLook()
		undo()
		awaitDatabase()
	}
	for _, service := range []string{"web", "shop_db", "cache"} {
		seen = append(seen, s.inside(service, "python3", "-c", surroundings))
	}
	answer, err := ask(http.MethodGet)
	Expect(err).NotTo(HaveOccurred())
	s.down()
	return append(seen, answer)
}

var _ = Describe("The example's Compose file", Label("beside-compose"), func() {
	if os.Getenv("RINGLAB_FULL_LENGTH") == "" {
		return
	}
	It("does the same under ringlab as under Compose", func() {
		needsDocker()
		const file = "../examples/compose/compose.yaml"
		name := "e2e" + strings.ToLower(rand.Text())
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		Expect(err).NotTo(HaveOccurred())
		Expect(listener.Close()).To(Succeed())
		GinkgoT().Setenv("SHOP_PORT", fmt.Sprint(listener.Addr().(*net.TCPAddr).Port))
		GinkgoT().Setenv("SHOP_IMAGE", name)
		must("../examples/compose/make-image.sh")
		DeferCleanup(docker, "image", "prune", "--all", "--force", "--filter", "label=shop.image="+name)
		path, err := filepath.Abs(file)
		Expect(err).NotTo(HaveOccurred())

		url := "http://" + listener.Addr().String()
		ours := visit(shopUnderRinglab(path), url)
		AddReportEntry("seen", strings.Join(ours, "\n"))
		Expect(ours).To(ContainElements("201 order 1 is placed", "503 no orders can be taken now", "200 orders: 1, says the cache"))
		Expect(ours).To(Equal(visit(shopUnderCompose(path, name), url)))
	})
})
