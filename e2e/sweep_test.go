package e2e_test

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"
	"github.com/onsi/gomega/gexec"
)

// A storedSweep is the part of sweep.json that specs look at.
type storedSweep struct {
	Points []struct {
		Metrics map[string]storedEstimate
		Runs    []struct{ Folder string }
	}
	Differences []struct{ Metrics map[string]storedEstimate }
	Figures     []struct{ Name string }
	Claims      []struct{ Name, Outcome string }
	Notes       []string
}

type storedEstimate struct {
	N    int
	Mean float64
	CI95 *float64
}

// printedSweep waits for a command with --json to exit with a status.
func printedSweep(session *gexec.Session, status int) (s storedSweep) {
	GinkgoHelper()
	Eventually(session).Should(gexec.Exit(status))
	Expect(json.Unmarshal(session.Out.Contents(), &s)).To(Succeed())
	return s
}

var _ = Describe("ringlab sweep", func() {
	const small = `
nodes: 10
groups: {size: 5, share: 50%}
cache: {capacity: 20}
workload: {kind: group-zipf, objects: 1000, requests: 400}
expect: {hops.group: 0}
`
	const schemes = "--vary=cache.scheme=chord,group"
	var dir string
	BeforeEach(func() { dir = filepath.Dir(write("small.yaml", small)) })

	sweepWith := func(program string, args ...string) *gexec.Session {
		command := exec.Command(program, append([]string{"sweep", "small.yaml"}, args...)...)
		command.Dir = dir
		return launch(command)
	}
	sweep := func(args ...string) *gexec.Session { return sweepWith(filepath.Join(bin, "ringlab"), args...) }
	journalled := func() (runs int) {
		journals, _ := filepath.Glob(filepath.Join(dir, "runs", "*", "journal.jsonl"))
		for _, journal := range journals {
			text, _ := os.ReadFile(journal)
			runs += bytes.Count(text, []byte("}\n"))
		}
		return runs
	}

	It("prints means and paired differences, and fails by expectations only if asked", func() {
		session := sweep(schemes, "--metrics", "hops.group")
		Eventually(session).Should(gexec.Exit(0))
		Expect(session).To(gbytes.Say(`chord +0 +3 of 3\n +group +[\d.]+ ± [\d.]+ +0 of 3\n`))
		Expect(session).To(gbytes.Say(`Differences from cache.scheme=chord.*\n.*\n +group +\+[\d.]+ ± `))
		Expect(session).To(gbytes.Say(`repeat  ringlab sweep small.yaml --metrics hops.group --vary cache.scheme=chord,group\n`))
		Eventually(sweep(schemes, "--expect")).Should(gexec.Exit(1))
	})

	It("runs nothing if the last combination is bad", func() {
		session := sweep("--vary", "nodes=10,20,many")
		Eventually(session).Should(gexec.Exit(2))
		Expect(session.Err).To(gbytes.Say("with nodes=many: --vary: nodes: "))
		Expect(filepath.Join(dir, "runs")).NotTo(BeAnExistingFile())
	})

	It("resumes after Ctrl-C and after SIGKILL, and does no run twice", func() {
		endless := []string{schemes, "--json", "--seeds", "20000"}
		first := sweep(endless...)
		Eventually(journalled).Should(BeNumerically(">=", 2))
		Expect(printedSweep(first.Interrupt(), 3).Points[0].Runs).NotTo(BeEmpty())

		before := journalled()
		second := sweep(endless...)
		Eventually(journalled).Should(BeNumerically(">", before))
		Eventually(second.Kill()).Should(gexec.Exit())

		seeds := journalled()/2 + 50
		resumed := printedSweep(sweep(schemes, "--json", "--seeds", strconv.Itoa(seeds)), 0)
		Expect(journalled()).To(Equal(2 * seeds))
		fresh := printedSweep(sweep(schemes, "--json", "--seeds", strconv.Itoa(seeds), "--out", "fresh"), 0)
		Expect(resumed.Points).To(Equal(fresh.Points))
	})

	It("reuses nothing from another build", func() {
		program, err := os.ReadFile(filepath.Join(bin, "ringlab"))
		Expect(err).NotTo(HaveOccurred())
		other := filepath.Join(dir, "other")
		Expect(os.WriteFile(other, append(program, 0), 0o755)).To(Succeed())

		args := []string{"--json", "--out", "out"}
		reuse := ContainElement(ContainSubstring("were in the folder already"))
		printedSweep(sweep(args...), 0)
		Expect(printedSweep(sweep(args...), 0).Notes).To(reuse)
		Expect(printedSweep(sweepWith(other, args...), 0).Notes).NotTo(reuse)
	})

	It("runs real nodes, and keeps the folder of a failed run only", func() {
		s := printedSweep(sweep(schemes, "--runtime", "netns", "--seeds", "1", "--expect", "--json", "--out", "out"), 1)
		Expect(s.Points[0].Metrics).To(HaveKeyWithValue("requests", storedEstimate{N: 1, Mean: 400}))
		Expect(s.Differences[0].Metrics["hops.group"].Mean).To(BeNumerically(">", 0))
		failed := filepath.Join(dir, "out", s.Points[1].Runs[0].Folder)
		Expect(filepath.Glob(filepath.Join(dir, "out", "runs", "*"))).To(ConsistOf(failed))
		Expect(readResult(failed).Verdict).To(Equal("fail"))
	})
})

var _ = DescribeTable("A built-in experiment with --quick", func(command, paper string, figures int, robust string) {
	out := GinkgoT().TempDir()
	s := printedSweep(ringlab(command, paper, "--quick", "--json", "--out", out), 0)
	Expect(s.Figures).To(HaveLen(figures))
	for _, f := range s.Figures {
		svg, err := os.ReadFile(filepath.Join(out, "figures", f.Name+".svg"))
		Expect(err).NotTo(HaveOccurred())
		Expect(xml.Unmarshal(svg, new(struct{}))).To(Succeed())
	}
	outcomes := []string{"holds", "does not hold", "within noise"}
	if paper == "community" {
		outcomes = append(outcomes, "not measured") // its quick axes lack places that claims name
	}
	Expect(s.Claims).To(HaveEach(HaveField("Outcome", BeElementOf(outcomes))))
	Expect(s.Claims).To(ContainElement(And(HaveField("Name", robust), HaveField("Outcome", "holds"))))
},
	EntryDescription("%s %s, with %d figures, finds that %s"),
	Entry(nil, "reproduce", "group-2009", 7, "no-gain-when-all-are-members"),
	Entry(nil, "reproduce", "group-2008", 16, "more-messages"),
	Entry(nil, "reproduce", "subway", 4, "load-falls"),
	Entry(nil, "reproduce", "popcache", 7, "replicas-save-hops"),
	Entry(nil, "reproduce", "community", 3, "skew-decides"),
	Entry(nil, "sweep", "shootout", 0, "adaptive-leads"),
)
