package compose

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/compose-spec/compose-go/v2/types"

	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// literal returns a template that expands to the text.
func literal(text string) string { return strings.ReplaceAll(text, "{{", `{{"{{"}}`) }

func literals(texts []string) (templates []string) {
	for _, text := range texts {
		templates = append(templates, literal(text))
	}
	return templates
}

func (s *service) image() {
	builder, ok := s.builder()
	if !ok {
		s.program.Image = s.Image
		s.pullPolicy()
		return
	}
	b := builder.Build
	if isRemote(b.Context) {
		s.refuse(s.locate("services", builder.Name, "build", "context"), "cannot be honoured: ringlab builds only from a local folder")
	}
	build := &scenario.Build{Context: b.Context, Inline: b.DockerfileInline, Target: b.Target}
	if b.Dockerfile != "Dockerfile" {
		build.Dockerfile = b.Dockerfile
	}
	build.Args = s.variables(b.Args.ToMapping(), "services", builder.Name, "build", "args")
	s.program.Container.Build = build
	if b.Pull {
		s.program.Container.Pull = types.PullPolicyAlways
	}
	if s.Build != nil && s.Image != "" {
		s.note(s.at("image"), "is neither pulled nor replaced: the run builds an image of its own")
	}
	if !slices.Contains([]string{"", types.PullPolicyBuild, types.PullPolicyNever}, s.PullPolicy) {
		s.note(s.at("pull_policy"), "has no effect: the image is built")
	}
}

// builder returns the service that builds this one's image, which is most often itself.
func (s *service) builder() (types.ServiceConfig, bool) {
	if s.Build != nil {
		return s.ServiceConfig, true
	}
	untagged := func(image string) string { return strings.TrimSuffix(image, ":latest") }
	for _, name := range sortedKeys(s.loaded.Services) {
		other := s.loaded.Services[name]
		if other.Build != nil && untagged(cmp.Or(other.Image, s.loaded.Name+"-"+name)) == untagged(s.Image) {
			return other, true
		}
	}
	return types.ServiceConfig{}, false
}

func (s *service) pullPolicy() {
	switch s.PullPolicy {
	case "", types.PullPolicyMissing:
	case types.PullPolicyAlways, types.PullPolicyNever:
		s.program.Container.Pull = s.PullPolicy
	default:
		s.note(s.at("pull_policy"), "has no effect: the image is pulled if it is missing")
	}
}

// process follows the engine, for which an entrypoint also discards the image's CMD.
func (s *service) process() {
	if len(s.Entrypoint) == 1 && s.Entrypoint[0] == "" { // the engine's way to say none
		s.Entrypoint = types.ShellCommand{}
	}
	switch whole := slices.Concat(s.Entrypoint, s.Command); {
	case s.Entrypoint == nil:
		s.program.Container.Args = literals(s.Command)
	case len(whole) == 0:
		s.refuse(s.at("entrypoint"), "an empty one needs a command beside it")
	default:
		s.program.Command = &scenario.Command{Args: literals(whole)}
	}
	for _, v := range s.variables(s.Environment.ToMapping(), "services", s.name, "environment") {
		s.program.Env = append(s.program.Env, scenario.Variable{Name: v.Name, Value: literal(v.Value)})
	}
	s.program.Workdir = literal(s.WorkingDir)
	if s.WorkingDir == "" && s.program.Image != "" {
		s.program.Workdir = scenario.ImageWorkdir
	}
	s.program.User = s.User
	s.program.Container.InitProcess = orZero(s.Init)
	if s.StopSignal != "" || s.StopGracePeriod != nil {
		s.program.Stop = &scenario.Stop{Signal: s.StopSignal, Grace: (*time.Duration)(s.StopGracePeriod)}
	}
}

func (p *project) variables(values types.Mapping, path ...string) (list []scenario.Variable) {
	for _, name := range inWrittenOrder(p, values, path...) {
		list = append(list, scenario.Variable{Name: name, Value: values[name]})
	}
	return list
}

func (s *service) limits() {
	limits := orZero(orZero(s.Deploy).Resources.Limits)
	const defaultPeriod = 100_000 // µs
	quota := float64(max(s.CPUQuota, 0)) / float64(cmp.Or(s.CPUPeriod, defaultPeriod))
	// compose-go keeps them as float32, which has no exact 0.1.
	s.program.CPUs = math.Round(cmp.Or(float64(limits.NanoCPUs), float64(s.CPUS), quota)*1e4) / 1e4
	s.program.Memory = max(int64(cmp.Or(limits.MemoryBytes, s.MemLimit)), 0)

	c := &s.program.Container
	c.Pids = max(cmp.Or(limits.Pids, s.PidsLimit), 0)
	c.ShmSize = int64(s.ShmSize)
	c.Sysctls = s.variables(s.Sysctls, "services", s.name, "sysctls")
	for _, name := range sortedKeys(s.Ulimits) {
		u := s.Ulimits[name]
		limit := scenario.Rlimit{Soft: int64(cmp.Or(u.Single, u.Soft)), Hard: int64(cmp.Or(u.Single, u.Hard))}
		c.Ulimits = append(c.Ulimits, scenario.Ulimit{Name: name, Limit: limit})
	}
}

func (s *service) privileges() {
	c := &s.program.Container
	c.CapAdd = slices.Concat(s.CapAdd) // which makes an empty list nil
	c.CapDrop = slices.Concat(s.CapDrop)
	c.GroupAdd = slices.Concat(s.GroupAdd)
	c.ReadOnly = s.ReadOnly
	for _, option := range s.SecurityOpt {
		switch name, value, _ := strings.Cut(strings.Replace(option, "=", ":", 1), ":"); name {
		case "no-new-privileges":
			c.NoNewPrivileges = value != "false"
		case "label":
			s.note(s.at("security_opt", option), "has no effect: SELinux labels are off")
		default:
			s.refuse(s.at("security_opt", option), "cannot be honoured: containers have the engine's default profiles")
		}
	}
}
