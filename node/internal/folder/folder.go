// Package folder keeps a node's store on disk, a file for each object. The
// protocol decides what is stored; the folder follows it in the background, so
// that no message waits for the disk.
package folder

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/gofrs/flock"

	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/node/internal/object"
	"github.com/ringlab/ringlab/node/internal/stats"
)

// format names the only subfolder that is touched. Another format gets another.
const format = "ringnode-v1"

// changes say what each key should have on disk: nothing, if Object is nil.
type changes map[overlay.Key]Entry

// A Folder is an overlay.StoreObserver. One goroutine at a time calls its methods.
type Folder struct {
	objects string
	spooler *object.Spooler
	lock    *flock.Flock
	stats   *stats.Stats
	// staged gathers the changes of one step of the protocol, so that a body
	// which is dropped and kept again with a new head is never deleted.
	staged changes
	// saved is what the files hold. It belongs to the writer.
	saved changes

	mu      sync.Mutex
	pending changes
	wake    chan struct{}
	writer  sync.WaitGroup
}

// Open takes over the cache in dir, and has the spooler spool there.
func Open(dir string, spooler *object.Spooler, s *stats.Stats) (*Folder, error) {
	root := filepath.Join(dir, format)
	f := &Folder{
		objects: filepath.Join(root, "objects"), spooler: spooler, lock: flock.New(filepath.Join(root, "lock")), stats: s,
		staged: changes{}, saved: changes{}, pending: changes{}, wake: make(chan struct{}, 1),
	}
	if err := os.MkdirAll(f.objects, 0o700); err != nil {
		return nil, err
	}
	if locked, err := f.lock.TryLock(); err != nil {
		return nil, err
	} else if !locked {
		return nil, fmt.Errorf("another ringnode is using %s", dir)
	}
	spooler.Dir = filepath.Join(root, "tmp")
	if err := os.RemoveAll(spooler.Dir); err != nil {
		slog.Warn("could not delete the bodies that were on their way", "error", err) // they only take room
	}
	if err := os.MkdirAll(spooler.Dir, 0o700); err != nil {
		return nil, errors.Join(err, f.lock.Unlock())
	}
	return f, nil
}

// Start calls restore for every sound file, the oldest first, and deletes those
// that it does not keep. From then on, lost hears of any object that could not
// be written.
func (f *Folder) Start(restore, lost func(Entry)) error {
	files, err := os.ReadDir(f.objects)
	if err != nil {
		return err
	}
	written := map[overlay.Key]time.Time{}
	for _, file := range files {
		path := filepath.Join(f.objects, file.Name())
		e, when, err := readEntry(path, f.spooler)
		if _, twice := f.saved[e.Key]; err != nil || twice || e.fileName() != file.Name() {
			f.stats.Damaged.Add(1)
			slog.Warn("deleting a damaged file", "path", path, "error", err)
			_ = os.Remove(path)
			continue
		}
		f.saved[e.Key] = e
		f.staged[e.Key] = Entry{}
		written[e.Key] = when
	}
	for _, key := range slices.SortedFunc(maps.Keys(written), func(a, b overlay.Key) int { return written[a].Compare(written[b]) }) {
		restore(f.saved[key])
	}
	f.Commit()
	f.writer.Go(func() {
		for range f.wake {
			f.write(lost)
		}
	})
	return nil
}

// Stored implements overlay.StoreObserver.
func (f *Folder) Stored(key overlay.Key, field overlay.Level, o overlay.Object) {
	f.staged[key] = Entry{Key: key, Field: field, Object: o.(*object.Object)}
}

// Removed implements overlay.StoreObserver.
func (f *Folder) Removed(key overlay.Key, _ overlay.Object) { f.staged[key] = Entry{} }

// Commit hands the changes since the last call to the writer.
func (f *Folder) Commit() {
	if len(f.staged) == 0 {
		return
	}
	f.mu.Lock()
	maps.Copy(f.pending, f.staged)
	f.mu.Unlock()
	f.staged = changes{}
	select {
	case f.wake <- struct{}{}:
	default:
	}
}

// write deletes before it adds, so that the folder stays within its limit.
func (f *Folder) write(lost func(Entry)) {
	f.mu.Lock()
	batch := f.pending
	f.pending = changes{}
	f.mu.Unlock()
	for key, e := range batch {
		if old, ok := f.saved[key]; ok && (e.Object == nil || e.Object.Body != old.Object.Body) {
			_ = os.Remove(filepath.Join(f.objects, old.fileName()))
			delete(f.saved, key)
		}
	}
	for key, e := range batch {
		if e.Object == nil || e == f.saved[key] {
			continue
		}
		f.saved[key] = e
		path := filepath.Join(f.objects, e.fileName())
		if err := e.Object.Body.Persist(path, e.trailer(time.Now())); err != nil {
			if f.stats.DiskErrors.Add(1)%1000 == 1 {
				slog.Warn("could not store an object; the next 999 such errors are only counted", "error", err)
			}
			_ = os.Remove(path)
			delete(f.saved, key)
			lost(e)
		}
	}
}

// Close finishes the writing, and lets another node use the folder.
func (f *Folder) Close() error {
	close(f.wake)
	f.writer.Wait()
	return errors.Join(os.RemoveAll(f.spooler.Dir), f.lock.Unlock())
}
