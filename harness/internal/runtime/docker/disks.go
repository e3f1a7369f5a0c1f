package docker

import (
	"context"
	"errors"
	"os"
	"path"
	"slices"

	"github.com/ringlab/ringlab/harness/internal/runtime/docker/shim"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// diskRefusals has a finding if containers are to have disks, and cannot.
func diskRefusals(hosts []proc.Host) []preflight.Finding {
	i := slices.IndexFunc(hosts, func(h proc.Host) bool { return h.InImage && h.Disk != "" })
	if i < 0 || os.Geteuid() == 0 {
		return nil
	}
	return []preflight.Finding{{
		Name:   "disk",
		Detail: hosts[i].Name + " has an image, and the kernel keeps containers out of a disk that was mounted without root",
		Remedy: "run as root, or run the program without an image",
	}}
}

// shimDisk returns the host's disk, if it has one, for a container that is about to start.
func (m *Machine) shimDisk(ctx context.Context, host int) (_ *shim.Disk, mount *os.File, err error) {
	h := m.hosts[host]
	if h.Disk == "" {
		return nil, nil, nil
	}
	disk := &shim.Disk{Path: h.Disk, First: !m.owned[host].Load(), InImage: path.IsAbs(h.Disk)}
	if !disk.InImage {
		disk.Path = path.Join(h.Dir, h.Disk)
	}
	mount, err = m.CloneDisk(ctx, host)
	return disk, mount, err
}

// LosePower also ends the containers that steps have started while the host was down.
func (m *Machine) LosePower(ctx context.Context, loss proc.PowerLoss) error {
	if err := m.Kill(ctx, loss.Host); err != nil {
		return err
	}
	return m.Machine.LosePower(ctx, loss)
}

// killDiskUsers ends the containers that would otherwise see their disks vanish.
func (m *Machine) killDiskUsers() (err error) {
	for host, h := range m.hosts {
		if h.InImage && h.Disk != "" && m.Err() == nil {
			err = errors.Join(err, m.Kill(m.ctx, host))
		}
	}
	return err
}
