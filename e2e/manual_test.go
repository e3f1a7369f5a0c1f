package e2e_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gexec"
)

var _ = Describe("The manual", func() {
	It("has a tutorial that goes as it says, and ends in a report", func(ctx SpecContext) {
		needs("curl")
		dir := GinkgoT().TempDir()
		followPage(ctx, "../docs/tutorial.md", dir)
		Expect(string(contents(dir, "runs/fixed/report.html"))).To(ContainSubstring("New York is lost"))
	})

	It("has a first scenario in the README that passes", func(ctx SpecContext) {
		needs("curl", "python3")
		followPage(ctx, "../README.md", GinkgoT().TempDir())
	})

	// The index is where an example says which programs it needs.
	index, _ := os.ReadFile("../examples/README.md")
	folders, _ := os.ReadDir("../examples")
	slow := []string{"compose", "crash-restart", "etcd-partition", "go-test", "mdns", "groupcache", "hole-punching", "http-cache", "nginx-fleet", "own-client", "postgres-replica", "sweep"}
	for _, folder := range folders {
		if !folder.IsDir() {
			continue
		}
		name := folder.Name()
		var labels Labels
		if slices.Contains(slow, name) {
			labels = Label("full")
		}
		It("has an example that works: "+name, labels, func(ctx SpecContext) {
			row := regexp.MustCompile(`(?m)^\| \[` + regexp.QuoteMeta(name) + `\].*\|(.*)\|$`).FindSubmatch(index)
			Expect(row).NotTo(BeNil(), "examples/README.md does not list it")
			needs(regexp.MustCompile(`[\w-]+`).FindAllString(string(row[1]), -1)...)
			dir := GinkgoT().TempDir()
			Expect(os.CopyFS(dir, os.DirFS(filepath.Join("../examples", name)))).To(Succeed())
			makeModule(dir)
			followPage(ctx, filepath.Join(dir, "README.md"), dir)
		})
	}
})

// makeModule makes dir a Go module that uses this checkout of ringlab, unless it is a module already.
func makeModule(dir string) {
	GinkgoHelper()
	if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
		return
	}
	checkout, err := filepath.Abs("..")
	Expect(err).NotTo(HaveOccurred())
	const ours = "github.com/ringlab/ringlab"
	goMod := strings.Replace(string(contents("../go.mod")), ours, "example.com/first", 1) +
		fmt.Sprintf("\nrequire %[1]s v0.0.0\nreplace %[1]s => %[2]q\n", ours, checkout)
	saveText(filepath.Join(dir, "go.mod"), goMod)
	saveText(filepath.Join(dir, "go.sum"), string(contents("../go.sum")))
}

// codeBlock matches a fenced block: the file name that leads into it, if any,
// its language and its text.
var codeBlock = regexp.MustCompile("(?s)(?:`([\\w.-]+)`:\n\n)?```(\\w*)\n(.*?)```")

// followPage does in dir what a page tells its reader to do. A block that follows
// "`NAME`:" is the text of that file, or a change to it if the block is a diff.
// A console block has commands, each with some of its output.
func followPage(ctx context.Context, page, dir string) {
	GinkgoHelper()
	commands := 0
	for _, block := range codeBlock.FindAllStringSubmatch(string(contents(page)), -1) {
		name, language, text := block[1], block[2], block[3]
		switch {
		case language == "console":
			for _, command := range parseConsole(text) {
				command.run(ctx, dir)
				commands++
			}
		case language == "diff":
			applyDiff(filepath.Join(dir, name), text)
		case name != "":
			saveText(filepath.Join(dir, name), text)
		}
	}
	Expect(commands).NotTo(BeZero(), "%s has no commands", page)
}

func applyDiff(path, diff string) {
	GinkgoHelper()
	var before, after strings.Builder
	for line := range strings.Lines(diff) {
		if line[0] != '+' {
			before.WriteString(line[1:])
		}
		if line[0] != '-' {
			after.WriteString(line[1:])
		}
	}
	text := string(contents(path))
	Expect(strings.Count(text, before.String())).To(Equal(1), "this diff must fit %s in one place:\n%s", path, diff)
	saveText(path, strings.Replace(text, before.String(), after.String(), 1))
}

// A shownCommand is a command as a page shows it.
type shownCommand struct {
	line   string
	output []string
	status int // 0, unless "echo $?" follows and shows another
}

func parseConsole(text string) []shownCommand {
	GinkgoHelper()
	var commands []shownCommand
	for _, part := range strings.Split("\n"+text, "\n$ ")[1:] {
		lines := strings.Split(strings.TrimSpace(part), "\n")
		if lines[0] != "echo $?" {
			commands = append(commands, shownCommand{line: lines[0], output: lines[1:]})
			continue
		}
		status, err := strconv.Atoi(lines[1])
		Expect(err).NotTo(HaveOccurred())
		commands[len(commands)-1].status = status
	}
	return commands
}

func (c shownCommand) run(ctx context.Context, dir string) {
	GinkgoHelper()
	By(c.line)
	shell := exec.Command("sh", "-c", c.line)
	shell.Dir = dir
	// In GitHub Actions, the examples must not write to the real job's summary.
	shell.Env = append(os.Environ(), "PATH="+bin+string(os.PathListSeparator)+os.Getenv("PATH"), "GITHUB_STEP_SUMMARY=")
	// An interrupted spec must stop here: once its clean-up has begun, it can add none.
	Expect(ctx.Err()).NotTo(HaveOccurred())
	session := launch(shell)
	Eventually(ctx, session).WithTimeout(patience).Should(gexec.Exit(c.status))
	stdout := string(session.Out.Contents())

	rest := strings.Split(stdout, "\n")
	for _, shown := range c.output {
		found := slices.IndexFunc(rest, shownLine(shown).MatchString)
		Expect(found).NotTo(Equal(-1), "%s does not print this line, or not in this order:\n%s", c.line, shown)
		rest = rest[found+1:]
	}
}

// shownLine matches the lines that a line of a page stands for. The width of
// columns may differ, and so may a number with a decimal point, which is a
// measurement. "..." stands for any text.
func shownLine(line string) *regexp.Regexp {
	pattern := strings.Join(strings.Fields(regexp.QuoteMeta(line)), `\s+`)
	pattern = strings.ReplaceAll(pattern, `\.\.\.`, `.*`)
	pattern = regexp.MustCompile(`\d+\\\.\d+`).ReplaceAllString(pattern, `[\d.]+`)
	return regexp.MustCompile(`^\s*` + pattern + `\s*$`)
}

func saveText(path, text string) {
	GinkgoHelper()
	Expect(os.WriteFile(path, []byte(text), 0o644)).To(Succeed())
}
