package disk

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	"github.com/ringlab/ringlab/harness/internal/runtime/netns/disk/model"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// storeName is the folder, beside those of the hosts, that has the bytes of their disks
// during a run. No host's folder has a name with a leading dot.
const storeName = ".disks"

// A disk is the files of one host, over all its mounts.
type disk struct {
	Config

	// mu guards all that follows, and the state of the mounts.
	mu    sync.Mutex
	files *model.FS
	// current is nil while there is no power.
	current  *mount
	troubles map[int]*trouble
	// hurried counts the reasons to suspend delays.
	hurried int
	// eased is closed and replaced when a request that waits may have less reason to.
	eased   chan struct{}
	written bool
	counts  map[int]*proc.DiskCounts
}

func newDisk(c Config, source string) (*disk, error) {
	files, err := model.Import(filepath.Join(filepath.Dir(c.Dir), storeName, filepath.Base(c.Dir)), source)
	return &disk{Config: c, files: files, troubles: map[int]*trouble{}, eased: make(chan struct{}), counts: map[int]*proc.DiskCounts{}}, err
}

func (d *disk) sync() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.files.SyncAll()
}

func (d *disk) cut() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.current = nil
	d.ease()
}

func (d *disk) lose(loss proc.PowerLoss) error {
	d.cut()
	d.mu.Lock()
	defer d.mu.Unlock()
	lost, err := d.files.LosePower(loss.Keep, loss.Seed)
	counts := d.countsOf(loss.Fault)
	counts.NamesLost += lost.Names
	counts.SectorsLost += lost.Sectors
	return err
}

func (d *disk) countsOf(fault int) *proc.DiskCounts {
	if d.counts[fault] == nil {
		d.counts[fault] = new(proc.DiskCounts)
	}
	return d.counts[fault]
}

func (d *disk) report() proc.DiskReport {
	d.mu.Lock()
	defer d.mu.Unlock()
	r := proc.DiskReport{Host: d.Host, Written: d.written, Faults: map[int]proc.DiskCounts{}}
	for fault, counts := range d.counts {
		r.Faults[fault] = *counts
	}
	return r
}

func (d *disk) close() error {
	d.cut()
	d.mu.Lock()
	defer d.mu.Unlock()
	if err := d.export(); err != nil {
		return fmt.Errorf("keep the disk's files in %s: %w", filepath.Join(d.Dir, d.Kept), err)
	}
	err := d.files.Close()
	_ = os.Remove(filepath.Join(filepath.Dir(d.Dir), storeName)) // succeeds after the last disk
	return err
}

// export replaces what the disk started with. No link that the host made on the way
// can lead it out of the host's folder.
func (d *disk) export() error {
	root, err := os.OpenRoot(d.Dir)
	if err != nil {
		return err
	}
	defer root.Close()
	if err := root.MkdirAll(d.Kept, 0o755); err != nil {
		return err
	}
	target, err := root.Open(d.Kept)
	if err != nil {
		return err
	}
	defer target.Close()
	names, err := target.Readdirnames(0)
	for _, name := range names {
		err = errors.Join(err, root.RemoveAll(filepath.Join(d.Kept, name)))
	}
	if err != nil {
		return err
	}
	return d.files.Export(pathOf(target))
}
