package docker

import (
	"errors"
	"os"
	"path"
	"path/filepath"

	"github.com/docker/docker/api/types/mount"

	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// mountNames makes the testbed's names resolve, and no others.
func (m *Machine) mountNames(network wan.Config) (err error) {
	inEtc := func(name, source, text string) mount.Mount {
		source = filepath.Join(m.run.Dir, source)
		err = errors.Join(err, os.WriteFile(source, []byte(text), 0o644), os.Chmod(source, 0o644))
		return mount.Mount{Type: mount.TypeBind, Source: source, Target: path.Join("/etc", name), ReadOnly: true}
	}
	names := proc.Names(m.hosts)
	files := network.ResolverFiles(names)
	common := inEtc("hosts", "hosts", files["hosts"])
	delete(files, "hosts")
	for name, text := range files {
		m.mounts = append(m.mounts, inEtc(name, name, text))
	}
	for host, name := range names {
		file := common
		if text, own := network.OwnHostsFile(host, names); own {
			file = inEtc("hosts", "hosts-of-"+name, text)
		}
		m.hostsFiles = append(m.hostsFiles, file)
	}
	return err
}
