package scenario

import (
	"path"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/ringlab/ringlab/internal/units"
)

var (
	// hostLabel leaves room for a number within the 63 letters of a DNS label.
	hostLabel     = regexp.MustCompile(`^[a-z]([a-z\d-]{0,48}[a-z\d])?$`)
	reservedNames = []string{"node", "origin", "rest", "localhost"}
)

// maxProgramName leaves room for a number, like hostLabel.
const maxProgramName = 50

// IsReserved reports whether a name has a meaning of its own, so that a program should not have it.
func IsReserved(name string) bool {
	return slices.Contains(reservedNames, strings.ToLower(name)) || strings.EqualFold(name, OutsideName)
}

// maxLabels is for one program, each of whose hosts polls them all.
const maxLabels = 8

// DefaultReadyTimeout is that of the tag, which a stored scenario spells out.
const DefaultReadyTimeout = 30 * time.Second

func (c checker) programs() {
	hosts := 0
	names := map[string]bool{}
	for i, p := range c.s.Programs {
		key := child("programs", i)
		name := strings.ToLower(p.Name) // as resolvers see it
		switch {
		case len(p.Name) > maxProgramName || !isDomainName(p.Name):
			c.Add(child(key, "name"), `%.60q cannot name a host; use up to %d letters, digits, "-" and "_", with dots between the parts`, p.Name, maxProgramName)
		case slices.Contains(reservedNames, name):
			c.Add(child(key, "name"), "%q has a meaning of its own; choose another name", p.Name)
		case names[name]:
			c.Add(child(key, "name"), "another program is already named %q", p.Name)
		}
		names[name] = true
		hosts += max(p.Count, 1)
		c.program(key, p)
	}
	c.order()
	c.networks()
	c.ports()
	if hosts > maxProgramHosts {
		c.Add("programs", "%d hosts are more than the limit of %d", hosts, maxProgramHosts)
	}
}

func (c checker) program(key string, p Program) {
	if p.Site != "" && p.Sites != nil {
		c.Add(child(key, "sites"), "give site or sites, not both")
	}
	for _, v := range p.Env {
		if v.Name == "" || strings.ContainsAny(v.Name, "=\x00") {
			c.Add(child(key, "env."+v.Name), "%q cannot name a variable", v.Name)
		}
	}
	c.atMost(child(key, "labels"), len(p.Labels), maxLabels)
	for _, l := range p.Labels {
		if !phaseName.MatchString(l.Name) {
			c.Add(child(key+".labels", l.Name), `a label's name has only letters, digits, "-" and "_"`)
		}
	}
	c.names(key, p)
	c.attachments(child(key, "networks"), p)
	c.restart(child(key, "restart"), p)
	c.limits(key, p)
	c.httpCache(child(key, "cache"), p)
	c.machine(key, p)
	c.disk(child(key, "disk"), p)
	c.container(key, p)
	if p.Stop.Number() < 0 {
		c.Add(child(key, "stop.signal"), "unknown signal %.60q; give one such as SIGINT or SIGQUIT", p.Stop.Signal)
	}
	if p.Finishes && p.Command == nil && !p.InContainer() {
		c.Add(child(key, "finishes"), "there is no command to wait for")
	}
	switch r := p.Ready; {
	case r == nil:
	case p.Command == nil && !p.InContainer():
		c.Add(child(key, "ready"), "there is no command to wait for")
	case count(r.TCP != 0, r.HTTP != "", r.Run != nil, r.Log != "", r.Health != nil) != 1:
		c.Add(child(key, "ready"), "needs exactly one of tcp, http, run, log and health")
	case r.Health != nil && r.Timeout != 0 && r.Timeout != DefaultReadyTimeout:
		c.Add(child(key, "ready.timeout"), "a health check ends with its retries; raise those, or its start_period")
	case r.Inside && r.Run == nil:
		c.Add(child(key, "ready.inside"), "there is no ready.run to run inside")
	}
}

func (c checker) limits(key string, p Program) {
	// These are the least that Docker accepts.
	const leastCPUs, leastMemory = 0.01, 6 << 20
	if p.CPUs != 0 && p.CPUs < leastCPUs {
		c.Add(child(key, "cpus"), "must be at least %v", leastCPUs)
	}
	if p.Memory != 0 && p.Memory < leastMemory {
		c.Add(child(key, "memory"), "must be at least %s, as in 64MiB", units.FormatBytes(leastMemory))
	}
}

// machine checks what a program's hosts have of their own.
func (c checker) machine(key string, p Program) {
	for i, private := range p.Private {
		switch clean := path.Clean(private); {
		case !path.IsAbs(private):
			c.Add(child(key+".private", i), "%q is not an absolute path; a host's folder is its own already", private)
		case isSystemPath(clean):
			c.Add(child(key+".private", i), "%s cannot be private; name the folders that the program writes to", clean)
		}
	}
	for _, f := range p.Files {
		at := child(key+".files", f.Path)
		switch clean := path.Clean(f.Path); {
		case f.Source.Text != "" && f.Source.From != "":
			c.Add(at, "give text or from, not both")
		case f.Source.Mode != nil && (f.Source.Mode.Bits == 0 || f.Source.Mode.Bits > 0o777):
			c.Add(child(at, "mode"), "want permissions from 0001 to 0777")
		case strings.HasSuffix(f.Path, "/") || clean == "." || strings.ContainsRune(f.Path, 0):
			c.Add(at, "%q cannot name a file", f.Path)
		case within(clean, ".."):
			c.Add(at, "lies outside the host's folder")
		case path.IsAbs(clean) && !p.InContainer() && !slices.ContainsFunc(p.PrivatePaths(), func(dir string) bool { return within(clean, path.Clean(dir)) }):
			c.Add(at, "would change the machine's own file; add \"private: [%s]\", or give a relative path", path.Dir(clean))
		}
	}
}

// within reports whether a clean path is dir or lies below it.
func within(file, dir string) bool { return file == dir || strings.HasPrefix(file, dir+"/") }
