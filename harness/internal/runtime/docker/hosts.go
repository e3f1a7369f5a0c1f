package docker

import (
	"path/filepath"
	"slices"

	"github.com/ringlab/ringlab/harness/internal/runtime/netns"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// DiagnoseHosts is netns.DiagnoseHosts for hosts of which some have images.
func DiagnoseHosts(hosts []proc.Host) []preflight.Finding {
	return append(refusals(hosts), netns.DiagnoseHosts(outsideContainers(hosts))...)
}

// refusals has a finding for what hosts ask for and no container can give.
func refusals(hosts []proc.Host) []preflight.Finding {
	if i := slices.IndexFunc(hosts, func(h proc.Host) bool { return h.InImage && h.Disk != "" }); i >= 0 {
		return []preflight.Finding{{Name: "disk", Detail: hosts[i].Name + " has an image", Remedy: "run its program without one"}}
	}
	i := slices.IndexFunc(hosts, func(h proc.Host) bool { return h.InImage && len(h.Private) > 0 })
	if i < 0 {
		return nil
	}
	return []preflight.Finding{{
		Name:   "private",
		Detail: hosts[i].Name + " has an image, and each of its commands has a container with files of its own",
		Remedy: "leave out private, and keep what the commands share in the host's folder",
	}}
}

// outsideContainers leaves of each host what package netns has to see to. The
// users and the limits of containers are the engine's business.
func outsideContainers(hosts []proc.Host) []proc.Host {
	hosts = slices.Clone(hosts)
	for i, h := range hosts {
		if h.InImage {
			hosts[i] = proc.Host{Name: h.Name, Dir: h.Dir, Files: h.Files}
		}
	}
	return hosts
}

// givenPaths returns a host's files, and the folders that were made for them.
func givenPaths(h proc.Host) (paths []string) {
	for _, f := range h.Files {
		for path := f.Path; len(path) > len(h.Dir); path = filepath.Dir(path) {
			paths = append(paths, path)
		}
	}
	return paths
}
