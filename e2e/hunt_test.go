package e2e_test

import (
	"encoding/json"
	"os"
	"path/filepath"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"
)

// A storedHunt is the part of hunt.json that specs look at.
type storedHunt struct {
	Verdict, Resume string
	Tally           map[string]int
	Failures        []struct {
		Check   string
		Faults  []string
		Replays map[string]int
	}
}

func readHunt(text string) (h storedHunt) {
	GinkgoHelper()
	Expect(json.Unmarshal([]byte(text), &h)).To(Succeed())
	return h
}

var _ = Describe("A hunt", func() {
	It("finds a program that does not come back from a crash, and writes a scenario that shows it from any folder", Label("full"), func() {
		scenario := write("lock.yaml", `
programs:
  - {name: web, command: [./serve], files: {greeting: {from: greeting.txt}}, ready: {log: hello}}
hunt: {faults: [crash, pause, delay], max_faults: 3, lengths: 100ms..400ms}
`)
		// It leaves a lock behind when it is killed.
		const serve = "#!/bin/sh\nmkdir lock || exit 1\ncat greeting\nexec sleep 1000\n"
		Expect(os.WriteFile(filepath.Join(filepath.Dir(scenario), "serve"), []byte(serve), 0o755)).To(Succeed())
		Expect(os.WriteFile(filepath.Join(filepath.Dir(scenario), "greeting.txt"), []byte("hello\n"), 0o644)).To(Succeed())
		out := GinkgoT().TempDir()

		stdout, _ := finish(ringlab("hunt", scenario, "--set", "duration=2s", "--parallel", "5", "--out", out, "--json"), 1)
		found := readHunt(stdout).Failures
		Expect(found).To(HaveLen(1))
		Expect(found[0].Check).To(Equal("no process dies unasked"))
		Expect(found[0].Faults).To(ConsistOf(ContainSubstring("for: 100ms, crash:")))
		Expect(found[0].Replays).To(Equal(map[string]int{"failed": 10}))
		Expect(readResult(filepath.Join(out, "found")).Verdict).To(Equal("fail"))
		Expect(string(contents(out, "junit.xml"))).To(ContainSubstring(`failures="1"`))
		Expect(filepath.Join(out, "running")).NotTo(BeADirectory())

		stdout, _ = finish(ringlab("run", filepath.Join(out, "found.yaml")), 1)
		Expect(stdout).To(ContainSubstring("web ended"))
	})

	It("keeps its tries at Ctrl-C, and goes on from them", func() {
		scenario := write("ring.yaml", "nodes: 4\nduration: 5s\nexpect: {ring.repair: '< 1m'}\nhunt: {faults: [delay]}\n")
		args := []string{"hunt", scenario, "--runtime", "sim", "--out", GinkgoT().TempDir(), "--json"}
		session := ringlab(args...)
		Eventually(session.Err).Should(gbytes.Say("searching"))
		stdout, _ := finish(session.Interrupt(), 3)
		before := readHunt(stdout)
		Expect(before.Resume).To(ContainSubstring("--out"))

		stdout, _ = finish(ringlab(append(args, "--tries", "1")...), 0) // only those that were open
		Expect(readHunt(stdout).Tally["passed"]).To(BeNumerically(">", before.Tally["passed"]))
	})
})
