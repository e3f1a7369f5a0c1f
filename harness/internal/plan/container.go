package plan

import (
	"cmp"
	"fmt"
	"path"
	"path/filepath"
	"slices"

	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// ImageOf says where the image of a program in a container comes from.
func ImageOf(p *scenario.Program) proc.Image {
	image := proc.Image{Name: p.Image, Pull: cmp.Or(proc.Pull(p.Container.Pull), proc.PullMissing)}
	b := p.Container.Build
	if b == nil {
		return image
	}
	image.Build = &proc.Build{Program: p.Name, Context: b.Context, Inline: b.Inline, Args: asMap(b.Args), Target: b.Target}
	if filepath.IsAbs(b.Dockerfile) {
		image.Build.Dockerfile = b.Dockerfile
	} else if b.Inline == "" {
		image.Build.Dockerfile = filepath.Join(b.Context, cmp.Or(b.Dockerfile, "Dockerfile"))
	}
	return image
}

func asMap(variables []scenario.Variable) map[string]string {
	values := map[string]string{}
	for _, v := range variables {
		values[v.Name] = v.Value
	}
	return values
}

func settingsOf(p *scenario.Program) proc.Settings {
	c := p.Container
	s := proc.Settings{
		CapAdd: c.CapAdd, CapDrop: c.CapDrop, NoNewPrivileges: c.NoNewPrivileges, GroupAdd: c.GroupAdd,
		ReadOnly: c.ReadOnly, ShmSize: c.ShmSize, Pids: c.Pids, Init: c.InitProcess,
		EngineWorkdir: c.Build != nil || p.Workdir == scenario.ImageWorkdir,
	}
	for _, u := range c.Ulimits {
		s.Ulimits = append(s.Ulimits, proc.Ulimit{Name: u.Name, Soft: u.Limit.Soft, Hard: u.Limit.Hard})
	}
	for _, v := range c.Volumes {
		s.Volumes = append(s.Volumes, volumeAt(v.Path, v.Source))
	}
	return s
}

func volumeAt(target string, s scenario.VolumeSource) proc.Volume {
	v := proc.Volume{
		Path: path.Clean(target), Name: s.Name, From: s.From, Create: s.Create,
		Tmpfs: s.Tmpfs, Options: slices.Clone(s.Options), ReadOnly: s.ReadOnly, NoCopy: s.NoCopy,
	}
	if s.Size != 0 {
		v.Options = append(v.Options, fmt.Sprint("size=", s.Size))
	}
	if s.Mode != nil {
		v.Options = append(v.Options, fmt.Sprintf("mode=%o", s.Mode.Bits))
	}
	return v
}

// workdir returns the absolute working folder that a program names, if it does.
func (x expander) workdir(key string, p *scenario.Program) string {
	if p.Workdir == "" || p.InContainer() && p.Workdir == scenario.ImageWorkdir {
		return ""
	}
	dir := x.text(key, p.Workdir)
	if path.IsAbs(dir) || filepath.IsAbs(dir) {
		return path.Clean(dir)
	}
	if !filepath.IsLocal(dir) {
		x.problems.Add(key, `%q lies outside the host's folder; give an absolute path, such as "{{.ScenarioDir}}"`, dir)
	}
	return filepath.Join(x.dir, dir)
}

func (x expander) health(key string, h *scenario.Health) *proc.Health {
	if h == nil {
		return nil
	}
	return &proc.Health{
		Args: x.command(key+".run", h.Run), Interval: h.Interval, Timeout: h.Timeout,
		StartPeriod: h.StartPeriod, StartInterval: h.StartInterval, Retries: h.Retries,
	}
}

// checkInside refuses a step that would run inside a program that has no container.
func (p planner) checkInside(key string, step Step) {
	if i := slices.IndexFunc(step.Hosts, func(host int) bool { return !p.Hosts[host].InContainer }); step.Inside && i >= 0 {
		p.problems.Add(key, "%s has neither an image nor a build, and so no container to run in", p.Hosts[step.Hosts[i]].Name)
	}
}
