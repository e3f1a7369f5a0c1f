package compose

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/compose-spec/compose-go/v2/types"

	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// A service is one that is being turned into a program.
type service struct {
	*project
	types.ServiceConfig
	name    string
	program scenario.Program
	// origins says what gave rise to some of the program's values, by their paths.
	origins map[string]spot
}

// translate returns the project in a scenario's terms.
func (p *project) translate() (*scenario.Project, error) {
	p.screen()
	p.listRunning()
	translated := &scenario.Project{Name: p.loaded.Name, Settings: []scenario.Value{p.settings(), p.extension(p.loaded.Extensions)}}
	for _, name := range p.running {
		s := &service{project: p, ServiceConfig: p.loaded.Services[name], name: name, origins: map[string]spot{}}
		s.translate()
		translated.Services = append(translated.Services, scenario.ComposeService{
			Program: s.program, Locate: s.origin, Settings: p.extension(s.Extensions, "services", name),
		})
	}
	translated.Notes = p.notes.lines()
	return translated, p.problems.err()
}

// setupTimeout is longer than a scenario's: Compose has none, and by default lets 30 s pass
// before each service's first health check.
const setupTimeout = "10m"

// settings returns what the project says of the scenario as a whole.
func (p *project) settings() scenario.Value {
	at := p.locate("services").position()
	setting := func(section, key, value string) scenario.Value {
		return scenario.Mapping(at, scenario.Text(at, value).As(key, at)).As(section, at)
	}
	settings := []scenario.Value{setting("timeouts", "setup", setupTimeout)}
	networks := slices.Collect(maps.Values(p.loaded.WithoutUnnecessaryResources().Networks))
	if slices.ContainsFunc(networks, func(n types.NetworkConfig) bool { return orZero(n.EnableIPv6) }) {
		settings = append(settings, setting("network", "ipv6", "true"))
	}
	return scenario.Mapping(at, settings...)
}

// listRunning finds the services that become programs, in the order of the files.
func (p *project) listRunning() {
	for _, name := range inWrittenOrder(p, p.loaded.Services, "services") {
		if s := p.loaded.Services[name]; s.GetScale() == 0 {
			p.note(p.locate("services", name), "is left out, since it has no replicas")
			continue
		}
		if program := programName(name); program != name {
			p.note(p.locate("services", name), "is %s in faults, steps and results, where %s has a meaning of its own", program, name)
		}
		p.running = append(p.running, name)
	}
}

func programName(service string) string {
	if scenario.IsReserved(service) {
		return service + "-service"
	}
	return service
}

func (s *service) translate() {
	s.program.Name = programName(s.name)
	if replicas := s.GetScale(); replicas > 1 {
		s.program.Count = replicas
	}
	s.image()
	s.process()
	s.limits()
	s.privileges()
	s.volumes()
	s.configsAndSecrets()
	s.health()
	s.order()
	s.staysUp()
	s.restart()
	s.networks()
	s.names()
	s.ports()
}

// at returns where a key of the service is written.
func (s *service) at(path ...string) spot {
	return s.locate(append([]string{"services", s.name}, path...)...)
}

// sourceKeys has the keys of a service that can give rise to a program's, where the two
// differ. A longer path of the program comes before a shorter one.
var sourceKeys = map[string][]string{
	"command":      {"entrypoint"},
	"args":         {"command"},
	"env":          {"environment", "env_file"},
	"workdir":      {"working_dir"},
	"pull":         {"pull_policy", "build.pull"},
	"build.inline": {"build.dockerfile_inline"},
	"count":        {"scale", "deploy.replicas"},
	"cpus":         {"deploy.resources.limits.cpus", "cpus", "cpu_quota"},
	"memory":       {"deploy.resources.limits.memory", "mem_limit"},
	"pids":         {"deploy.resources.limits.pids", "pids_limit"},
	"stop.signal":  {"stop_signal"},
	"stop.grace":   {"stop_grace_period"},
	"ready.health": {"healthcheck"},
	"aliases":      {"container_name"},
	"after":        {"depends_on", "links"},
	"restart":      {"restart", "deploy.restart_policy"},
}

// origin says what gave rise to the value at a path of the program.
func (s *service) origin(path []string) scenario.Position {
	for n := len(path); n > 0; n-- {
		head := strings.Join(path[:n], ".")
		if at, ok := s.origins[head]; ok {
			return at.position()
		}
		for _, key := range sourceKeys[head] {
			if source := strings.Split(key, "."); len(s.at(source...).path) == 2+len(source) {
				return s.at(append(source, asSteps(path[n:])...)...).position()
			}
		}
	}
	return s.at(asSteps(path)...).position()
}

// asSteps marks the numbers in a path as indexes.
func asSteps(path []string) (steps []string) {
	for _, step := range path {
		if i, err := strconv.Atoi(step); err == nil {
			step = index(i)
		}
		steps = append(steps, step)
	}
	return steps
}
