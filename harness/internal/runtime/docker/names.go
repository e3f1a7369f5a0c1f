package docker

import (
	"maps"
	"path"
	"path/filepath"

	"github.com/docker/docker/api/types/mount"

	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// mountNames makes the testbed's names resolve, and no others. A program's host has
// files of its own, since entry points write to them. Cache nodes share theirs.
func (m *Machine) mountNames(network wan.Config) error {
	names := proc.Names(m.hosts)
	common := network.ResolverFiles(names)
	written := map[string]bool{}
	m.names = make([][]mount.Mount, len(m.hosts))
	for host, h := range m.hosts {
		files := maps.Clone(common)
		text, own := network.OwnHostsFile(host, names)
		if own {
			files["hosts"] = text
		}
		for name, text := range files {
			source := filepath.Join(m.run.Dir, name)
			if own || h.InImage {
				source += "-of-" + h.Name
			}
			if !written[source] {
				if err := writeFile(source, []byte(text), 0o644); err != nil {
					return err
				}
				written[source] = true
			}
			m.names[host] = append(m.names[host], mount.Mount{
				Type: mount.TypeBind, Source: source, Target: path.Join("/etc", name), ReadOnly: !h.InImage || h.Settings.ReadOnly,
			})
		}
	}
	return nil
}
