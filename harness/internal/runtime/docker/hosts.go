package docker

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/runtime/docker/shim"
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
	i := slices.IndexFunc(hosts, func(h proc.Host) bool { return h.InImage && len(h.Private) > 0 })
	if i < 0 {
		return diskRefusals(hosts)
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
			files := slices.DeleteFunc(slices.Clone(h.Files), func(f proc.File) bool { return mounted(h, f) })
			hosts[i] = proc.Host{Name: h.Name, Dir: h.Dir, Files: files, Workdir: h.Workdir}
			if h.Disk != "" { // the shims mount it where the containers want it
				hosts[i].Disk = h.DiskKept()
			}
			hosts[i].Sysctls, _ = splitSysctls(h.Sysctls)
		}
	}
	return hosts
}

// splitSysctls tells those of the host's network from those that the engine sets.
func splitSysctls(all map[string]string) (network, others map[string]string) {
	network = map[string]string{}
	others = map[string]string{}
	for name, value := range all {
		if strings.HasPrefix(name, "net.") {
			network[name] = value
		} else {
			others[name] = value
		}
	}
	return network, others
}

// givenFiles returns a host's files, and the folders that were made for them in its own.
func givenFiles(h proc.Host) (files []shim.File) {
	folders := func(path string) {
		for ; strings.HasPrefix(path, h.Dir+"/"); path = filepath.Dir(path) {
			files = append(files, shim.File{Path: path})
		}
	}
	for _, f := range h.Files {
		files = append(files, shim.File{Path: f.Path, Owner: f.Owner})
		folders(filepath.Dir(f.Path))
	}
	folders(h.Workdir)
	return files
}
