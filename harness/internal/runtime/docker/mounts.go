package docker

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/docker/docker/api/types/mount"

	"github.com/ringlab/ringlab/harness/internal/runtime/docker/engine"
	"github.com/ringlab/ringlab/harness/internal/runtime/docker/shim"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// Where a container finds the shim's sockets and libraries.
const (
	socketDir  = "/.ringlab/sockets"
	libraryDir = "/.ringlab/lib"
)

// mount gives all containers a file or a folder to read.
func (m *Machine) mount(source, target string) {
	m.mounts = append(m.mounts, mount.Mount{Type: mount.TypeBind, Source: source, Target: target, ReadOnly: true})
}

// socketPath returns where this process listens for the shim with a socket's name.
func (m *Machine) socketPath(name string) string { return filepath.Join(m.run.Dir, "s", name) }

// mountShim brings this binary into containers, whatever libraries they have.
func (m *Machine) mountShim(ctx context.Context) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	p, err := engine.Examine(ctx, self)
	if err != nil {
		return err
	}
	files := map[string]string{shim.Path: self}
	m.shim = []string{shim.Path}
	if p.Loader != "" {
		for _, file := range append(slices.Clone(p.Libraries), p.Loader) {
			files[path.Join(libraryDir, path.Base(file))] = file
		}
		m.shim = []string{path.Join(libraryDir, path.Base(p.Loader)), "--library-path", libraryDir, shim.Path}
	}
	// An engine with a /tmp of its own may have other libraries at the same paths, too.
	apart := filepath.Dir(m.run.Dir) != filepath.Clean(os.TempDir()) || !m.run.Sees(ctx, self)
	for target, source := range files {
		if apart {
			content, err := os.ReadFile(source)
			if err != nil {
				return err
			}
			source = filepath.Join(m.run.Dir, path.Base(target))
			if err := writeFile(source, content, 0o755); err != nil {
				return err
			}
		}
		m.mount(source, target)
	}
	m.mount(m.socketPath(""), socketDir)
	return os.Mkdir(m.socketPath(""), 0o700)
}

// writeFile gives a file its mode whatever the umask.
func writeFile(path string, content []byte, mode os.FileMode) error {
	return errors.Join(os.WriteFile(path, content, 0o600), os.Chmod(path, mode))
}

// prepareMounts makes what the hosts' own mounts need on this machine.
func (m *Machine) prepareMounts() error {
	for host, h := range m.hosts {
		for _, v := range h.Settings.Volumes {
			if _, err := os.Stat(v.From); err != nil && v.Create {
				if err := os.MkdirAll(v.From, 0o755); err != nil {
					return err
				}
			}
		}
		for i, f := range h.Files {
			if mounted(h, f) {
				if err := writeFile(m.fileSource(host, i), f.Content, f.Mode); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// mounted reports whether a file lies among those of an image. It is mounted there,
// and not written, so that the root may be read-only.
func mounted(h proc.Host, f proc.File) bool {
	return h.InImage && !strings.HasPrefix(f.Path, h.Dir+"/")
}

func (m *Machine) fileSource(host, file int) string {
	return filepath.Join(m.run.Dir, fmt.Sprint("file-", host, "-", file))
}

// mountsOf returns those of a container on a host, given the host's folder. The API
// takes the options of a tmpfs only apart from the others.
func (m *Machine) mountsOf(host int, dir string) (mounts []mount.Mount, tmpfs map[string]string) {
	h := m.hosts[host]
	tmpfs = map[string]string{}
	for _, v := range h.Settings.Volumes {
		switch {
		case v.Tmpfs && v.ReadOnly:
			tmpfs[v.Path] = strings.Join(append([]string{"ro"}, v.Options...), ",")
		case v.Tmpfs:
			tmpfs[v.Path] = strings.Join(v.Options, ",")
		case v.From != "":
			mounts = append(mounts, mount.Mount{Type: mount.TypeBind, Source: v.From, Target: v.Path, ReadOnly: v.ReadOnly})
		default:
			mounts = append(mounts, m.volume(v))
		}
	}
	for i, f := range h.Files {
		if mounted(h, f) {
			mounts = append(mounts, mount.Mount{Type: mount.TypeBind, Source: m.fileSource(host, i), Target: path.Clean(f.Path)})
		}
	}
	common := slices.Concat(m.mounts, m.names[host])
	if dir != "" {
		common = append(common, mount.Mount{Type: mount.TypeBind, Source: dir, Target: dir})
	}
	// A program's own /etc/hosts, say, takes the place of ours.
	common = slices.DeleteFunc(common, func(ours mount.Mount) bool {
		return slices.ContainsFunc(mounts, func(own mount.Mount) bool { return own.Target == ours.Target })
	})
	return append(common, mounts...), tmpfs
}

// volume has the engine make a volume on its first use. A named one gets the run's
// prefix, so that it is none of the user's; any other goes with its container.
func (m *Machine) volume(v proc.Volume) mount.Mount {
	volume := mount.Mount{Type: mount.TypeVolume, Target: v.Path, ReadOnly: v.ReadOnly, VolumeOptions: &mount.VolumeOptions{NoCopy: v.NoCopy}}
	if v.Name != "" {
		volume.Source = m.run.Name(v.Name)
		volume.VolumeOptions.Labels = m.run.Labels
	}
	return volume
}
