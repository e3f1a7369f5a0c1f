package scenario

import (
	"path"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/runtime/docker/capability"
	"github.com/ringlab/ringlab/internal/suggest"
)

var (
	volumeName = regexp.MustCompile(`^[a-zA-Z\d][\w.-]{0,127}$`)
	// namespacedSysctl matches those of which a container can have its own value.
	namespacedSysctl = regexp.MustCompile(`^(net(\.[\w-]+)+|fs\.mqueue\.\w+|kernel\.(msgmax|msgmnb|msgmni|sem|shmall|shmmax|shmmni|shm_rmid_forced|domainname))$`)

	ulimitNames = strings.Fields("core cpu data fsize locks memlock msgqueue nice nofile nproc rss rtprio rttime sigpending stack")
)

// ContainerKeys lists the keys of a program that need a container, but for its image.
func ContainerKeys(program int) (keys []string) {
	for _, key := range keysOf(fieldsOf(reflect.TypeFor[Container]())) {
		keys = append(keys, child(child("programs", program), key))
	}
	return keys
}

// container checks the keys that are about a program's container.
func (c checker) container(key string, p Program) {
	if !p.InContainer() {
		c.withoutContainer(key, p)
		return
	}
	if b := p.Container.Build; b != nil {
		if p.Image != "" {
			c.Add(child(key, "build"), "give image or build, not both")
		}
		if b.Dockerfile != "" && b.Inline != "" {
			c.Add(child(key, "build.inline"), "give dockerfile or inline, not both")
		}
		if p.Container.Pull == "never" {
			c.Add(child(key, "pull"), "the builder pulls a base image that is missing; leave this out, or give always")
		}
	}
	if p.Command != nil && p.Container.Args != nil {
		c.Add(child(key, "args"), "command replaces the image's ENTRYPOINT and CMD, and args only its CMD; give one of them")
	}
	c.volumes(key, p)
	c.capabilities(child(key, "cap_add"), p.Container.CapAdd)
	c.capabilities(child(key, "cap_drop"), p.Container.CapDrop)
	for _, u := range p.Container.Ulimits {
		if !slices.Contains(ulimitNames, u.Name) {
			c.Add(child(key+".ulimits", u.Name), "unknown limit%s", suggest.Hint(u.Name, ulimitNames))
		}
	}
	for _, s := range p.Container.Sysctls {
		if !namespacedSysctl.MatchString(s.Name) {
			c.Add(child(key+".sysctls", s.Name), "a container has no value of its own for this; it has for net.*, fs.mqueue.*, kernel.msg*, kernel.sem and kernel.shm*")
		}
	}
}

func (c checker) withoutContainer(key string, p Program) {
	const cause = "only a container has this; give the program an image or a build"
	settings := reflect.ValueOf(p.Container)
	for _, f := range fieldsOf(settings.Type()) {
		if !settings.FieldByIndex(f.Index).IsZero() {
			c.Add(child(key, f.key), cause)
		}
	}
	for _, f := range p.Files {
		if f.Source.Owner != "" {
			c.Add(child(key+".files", f.Path)+".owner", cause)
		}
	}
	for _, l := range p.Labels {
		if l.Check.Inside {
			c.Add(child(key+".labels", l.Name)+".inside", cause)
		}
	}
	if r := p.Ready; r != nil && r.Inside {
		c.Add(child(key, "ready.inside"), cause)
	} else if r != nil && r.Health != nil {
		c.Add(child(key, "ready.health"), "%s, or use ready.run", cause)
	}
}

func (c checker) volumes(key string, p Program) {
	taken := map[string]bool{}
	claim := func(at, target string) {
		switch clean := path.Clean(target); {
		case !path.IsAbs(clean):
			c.Add(at, "want an absolute path in the container")
		case clean == "/" || within(clean, "/.ringlab"):
			c.Add(at, "nothing can be mounted at %s", clean)
		case taken[clean]:
			c.Add(at, "another volume or file is at %s already", clean)
		default:
			taken[clean] = true
		}
	}
	for _, v := range p.Container.Volumes {
		at := child(key+".volumes", v.Path)
		claim(at, v.Path)
		c.volume(at, v.Source)
	}
	for _, f := range p.Files {
		if path.IsAbs(f.Path) {
			claim(child(key+".files", f.Path), f.Path)
		}
	}
}

func (c checker) volume(key string, v VolumeSource) {
	switch {
	case count(v.Name != "", v.From != "", v.Tmpfs) > 1:
		c.Add(key, "give only one of name, from and tmpfs")
	case v.Name != "" && !volumeName.MatchString(v.Name):
		c.Add(key, "%.60q cannot name a volume; a path of the machine is written as {from: %.60[1]s}", v.Name)
	case !v.Tmpfs && (v.Size != 0 || v.Mode != nil || v.Options != nil):
		c.Add(key, "size, mode and options are for a tmpfs")
	case v.Create && v.From == "":
		c.Add(child(key, "create"), "there is no from to create")
	case v.NoCopy && (v.From != "" || v.Tmpfs):
		c.Add(child(key, "no_copy"), "only a volume is filled from the image")
	case v.ReadOnly && v.Name == "" && v.From == "" && !v.Tmpfs:
		c.Add(child(key, "read_only"), "a volume without a name cannot be read-only")
	}
}

func (c checker) capabilities(key string, names []string) {
	for i, name := range names {
		if _, err := capability.Parse(name); err != nil {
			c.Add(child(key, i), "%v", err)
		}
	}
}
