package plan

import (
	"cmp"
	"fmt"
	"net/url"
	"time"

	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// A Process is what one host of a program runs, with its templates expanded.
type Process struct {
	// Args begins with the program to run. It is nil for an image's own.
	Args []string
	// Init is nil unless a command comes before the first start.
	Init []string
	// Env holds the program's own variables, each as NAME=value.
	Env []string
	// Ready is nil if the process counts as ready once it has started.
	Ready  *Ready
	Labels []Label
	// ImageArgs follow the image's ENTRYPOINT in place of its CMD.
	ImageArgs []string
	// Workdir is empty unless the program names one.
	Workdir string
}

// Ready tells when a process has started. One of TCP, HTTP, Run, Log and Health is set.
type Ready struct {
	TCP     int
	HTTP    string
	Run     []string
	Inside  bool
	Log     string
	Health  *proc.Health
	Timeout time.Duration
}

// Process returns what a host runs, given its folder. A bare host has only Env,
// and so has a host without a program.
func (p *Plan) Process(host int, dir string) (Process, error) {
	x := p.expander(host, dir, p.Scenario.Problems())
	return x.process(), x.problems.Err()
}

// sampleDir stands for a host's folder while templates are tried out.
const sampleDir = "/run/folder"

// programs tries the templates for every host, since they may branch on it.
func (p planner) programs() {
	failed := map[string]bool{}
	for i, h := range p.Hosts {
		if h.Program == "" || failed[h.Program] {
			continue
		}
		before := p.problems.Len()
		x := p.expander(i, sampleDir, p.problems)
		x.process()
		x.machine()
		failed[h.Program] = p.problems.Len() > before
	}
}

func (x expander) process() Process {
	env := x.plan.Scenario.Slowdown.Environ()
	if x.host.Program == "" {
		return Process{Env: env}
	}
	program := x.plan.Scenario.Programs[x.host.program]
	path := fmt.Sprint("programs.", x.host.program)
	process := Process{Args: x.command(path+".command", program.Command), Workdir: x.workdir(path+".workdir", &program)}
	if args := program.Container.Args; args != nil {
		process.ImageArgs = x.command(path+".args", &scenario.Command{Args: args})
	}
	process.Init = x.command(path+".init", program.Init)
	process.Labels = x.labels(path+".labels", program.Labels)
	process.Env = env
	for _, v := range program.Env {
		process.Env = append(process.Env, v.Name+"="+x.text(path+".env."+v.Name, v.Value))
	}
	if r := program.Ready; r != nil {
		process.Ready = &Ready{
			TCP:     r.TCP,
			HTTP:    x.url(path+".ready.http", r.HTTP),
			Run:     x.command(path+".ready.run", r.Run),
			Log:     x.text(path+".ready.log", r.Log),
			Inside:  r.Inside,
			Health:  x.health(path+".ready.health", r.Health),
			Timeout: r.Timeout,
		}
	}
	if program.Cache != nil {
		process.Ready = cmp.Or(process.Ready, &Ready{TCP: x.endpoint().Port, Timeout: cacheReadyTimeout})
	}
	return process
}

func (x expander) url(key, template string) string {
	text := x.text(key, template)
	if u, err := url.Parse(text); text != "" && (err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "") {
		x.problems.Add(key, `want a URL such as "http://{{.Address}}:8080/health", got %q`, text)
	}
	return text
}
