// Package e2e_test uses ringlab as its users do: through package harness and
// through the built commands.
package e2e_test

import (
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gexec"

	"github.com/ringlab/ringlab/harness"
)

// patience bounds every wait for a condition. It is generous because other
// specs share the machine, and costs nothing when things work.
const patience = 3 * time.Minute

func TestE2E(t *testing.T) {
	RegisterFailHandler(Fail)
	SetDefaultEventuallyTimeout(patience)
	SetDefaultEventuallyPollingInterval(50 * time.Millisecond)
	RunSpecs(t, "ringlab")
}

// bin is the folder of the built commands.
var bin string

var _ = SynchronizedBeforeSuite(func() []byte {
	dir, err := os.MkdirTemp("", "ringlab-e2e-")
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(os.RemoveAll, dir)
	Expect(os.Chmod(dir, 0o755)).To(Succeed()) // for the specs that drop root
	install := exec.Command("go", "install", "../cmd/...", "./testdata/broken")
	install.Env = append(os.Environ(), "GOBIN="+dir, "CGO_ENABLED=0")
	output, err := install.CombinedOutput()
	Expect(err).NotTo(HaveOccurred(), string(output))
	return []byte(dir)
}, func(dir []byte) {
	bin = string(dir)
	Expect(os.Setenv("RINGLAB_RINGNODE", filepath.Join(bin, "ringnode"))).To(Succeed())
})

// skipUnless skips a spec that this machine cannot run. In CI that is a failure.
func skipUnless(possible bool, reason string) {
	GinkgoHelper()
	if possible {
		return
	}
	if os.Getenv("CI") == "true" {
		Fail("CI may skip nothing, but " + reason)
	}
	Skip(reason)
}

// needs skips a spec unless the programs are installed.
func needs(programs ...string) {
	GinkgoHelper()
	for _, program := range programs {
		_, err := exec.LookPath(program)
		skipUnless(err == nil, program+" is not installed")
	}
}

var _ = ReportAfterSuite("skipped specs", func(report Report) {
	for _, spec := range report.SpecReports {
		if spec.Failure.Message != "" && !spec.Failed() {
			_, _ = os.Stdout.WriteString("skipped: " + spec.FullText() + ": " + spec.Failure.Message + "\n")
		}
	}
})

// play runs a scenario, whatever its verdict.
func play(ctx context.Context, c harness.Config) *harness.Result {
	GinkgoHelper()
	c.Out = GinkgoT().TempDir()
	result, err := harness.Run(ctx, c)
	Expect(err).NotTo(HaveOccurred())
	GinkgoWriter.Println(result)
	return result
}

// pass runs a scenario in which nothing may fail. Its timing expectations may be
// inconclusive, since other specs share the machine.
func pass(ctx context.Context, c harness.Config) *harness.Result {
	GinkgoHelper()
	result := play(ctx, c)
	Expect(result.Failures).To(BeEmpty())
	return result
}

// start brings up a testbed for the length of the spec.
func start(ctx context.Context, yaml string) *harness.Testbed {
	GinkgoHelper()
	return harness.Start(ctx, GinkgoT(), harness.Config{YAML: yaml})
}

// ringlab starts the built command in a folder of its own.
func ringlab(args ...string) *gexec.Session {
	GinkgoHelper()
	command := exec.Command(filepath.Join(bin, "ringlab"), args...)
	command.Dir = GinkgoT().TempDir()
	return launch(command)
}

// launch starts a command that ends with the spec at the latest.
func launch(command *exec.Cmd) *gexec.Session {
	GinkgoHelper()
	// The commands have to find each other without help.
	command.Env = append(command.Environ(), "RINGLAB_RINGNODE=")
	session, err := gexec.Start(command, GinkgoWriter, GinkgoWriter)
	Expect(err).NotTo(HaveOccurred())
	DeferCleanup(func() { Eventually(session.Kill()).Should(gexec.Exit()) })
	return session
}

// write puts a file in a new folder, and returns its path.
func write(name, text string) string {
	GinkgoHelper()
	path := filepath.Join(GinkgoT().TempDir(), name)
	Expect(os.WriteFile(path, []byte(text), 0o644)).To(Succeed())
	return path
}

// A stored result is the part of result.json that specs look at.
type storedResult struct {
	Format       int
	Verdict      string
	Interrupted  bool
	Metrics      harness.Metrics
	Expectations []struct{ Metric, Verdict, Reason string }
	Faults       []struct {
		Name    string
		Effects map[string]int
	}
}

func readResult(dir string) (r storedResult) {
	GinkgoHelper()
	text, err := os.ReadFile(filepath.Join(dir, "result.json"))
	Expect(err).NotTo(HaveOccurred())
	Expect(json.Unmarshal(text, &r)).To(Succeed())
	return r
}
