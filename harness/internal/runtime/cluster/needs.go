package cluster

import (
	"bytes"
	"context"
	"fmt"
	"os/exec"
	"regexp"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/harness/internal/testbed"
)

// findCall returns those of some needs that a machine cannot meet.
var findCall = ipc.Method[[]need, []need]("find")

// A need is a program that a machine must have.
type need struct {
	// Of says who runs it, as in "program etcd".
	Of, Program string
	// InShell is true if it may also be a word of the shell's own.
	InShell bool
}

func find(ctx context.Context, needs []need) ([]need, error) {
	return slices.DeleteFunc(needs, func(n need) bool {
		if n.InShell {
			return exec.CommandContext(ctx, "sh", "-c", `command -v "$0"`, n.Program).Run() == nil
		}
		_, err := exec.LookPath(n.Program)
		return err == nil
	}), nil
}

// provide sends each machine the files that it needs, and then refuses the run if any
// lacks a program.
func (c *Cluster) provide(ctx context.Context, hosts []proc.Host) error {
	needs := make([][]need, len(c.agents))
	for host, machine := range c.homes {
		for _, n := range needsOf(c.env, host) {
			if !slices.Contains(needs[machine], n) {
				needs[machine] = append(needs[machine], n)
			}
		}
	}
	files, err := c.filesToSend(c.usesScenarioDir(hosts, slices.Concat(needs...)), c.moveMounts(hosts))
	if err != nil {
		return err
	}
	findings := make([][]preflight.Finding, len(c.agents))
	err = c.each(func(machine int, a *Agent) error {
		if err := send(ctx, a, files); err != nil {
			return err
		}
		missing, err := Call(ctx, a, findCall, needs[machine])
		for _, n := range missing {
			findings[machine] = append(findings[machine], preflight.Finding{
				Name:   n.Of,
				Detail: fmt.Sprintf("the machine %s has no %s", a.Name, strings.Replace(n.Program, c.env.Plan.Scenario.Dir(), ".", 1)),
				Remedy: "install it there, put it in the scenario's folder and give its path from there, or give the program an image",
			})
		}
		return err
	})
	if err != nil {
		return err
	}
	return preflight.Unfit(slices.Concat(findings...))
}

// usesScenarioDir reports whether a command or a file leads to the scenario's folder.
func (c *Cluster) usesScenarioDir(hosts []proc.Host, needs []need) bool {
	dir := c.env.Plan.Scenario.Dir()
	return bytes.Contains(c.given.Scenario.YAML(), []byte(".ScenarioDir")) ||
		slices.ContainsFunc(needs, func(n need) bool { return strings.HasPrefix(n.Program, dir) }) ||
		slices.ContainsFunc(hosts, func(h proc.Host) bool {
			return slices.ContainsFunc(h.Files, func(f proc.File) bool { return bytes.Contains(f.Content, []byte(dir)) })
		})
}

// firstWord finds the program that a script begins with, where that is plain to see.
var firstWord = regexp.MustCompile(`^\s*(?:exec\s+)?(\w[\w.+-]*)(?:[ \t]+[^( \t]|\s*$)`)

// needsOf lists the programs that a host's commands begin with.
func needsOf(env *testbed.Env, host int) (needs []need) {
	p := env.Plan
	if p.Hosts[host].InContainer {
		return nil
	}
	dir, _ := env.Folder.HostDir(p.Hosts[host].Name) // it is not made here, so this cannot fail
	process, _ := p.Process(host, dir)               // the plan has tried all templates
	ownPath := slices.ContainsFunc(process.Env, func(v string) bool { return strings.HasPrefix(v, "PATH=") })
	add := func(of string, args []string) {
		if args == nil {
			return
		}
		if program := testbed.ProgramPath(p, args[0]); !strings.HasPrefix(program, dir) { // or else it is yet to be written
			needs = append(needs, need{Of: of, Program: program})
		}
		if len(args) == 3 && args[0] == "sh" && args[1] == "-c" && !ownPath {
			if word := firstWord.FindStringSubmatch(args[2]); word != nil {
				needs = append(needs, need{of, word[1], true})
			}
		}
	}
	for _, args := range commandsOf(process) {
		add("program "+p.Hosts[host].Program, args)
	}
	for _, step := range p.Steps {
		if slices.Contains(step.Hosts, host) {
			args, _ := p.Command(step, host, dir)
			add(step.Name, args)
		}
	}
	for _, l := range p.Loads {
		if l.Name == p.Hosts[host].Load {
			args, _ := p.ClientCommand(&l, host, dir)
			add("load "+l.Name, args)
		}
	}
	return needs
}

func commandsOf(p plan.Process) [][]string {
	commands := [][]string{p.Init, p.Args}
	if p.Ready != nil {
		commands = append(commands, p.Ready.Run)
	}
	for _, label := range p.Labels {
		commands = append(commands, label.Args)
	}
	return commands
}
