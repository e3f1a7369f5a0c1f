package hunt

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"sync/atomic"

	"github.com/gofrs/flock"

	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/study/hunt/record"
)

// What a hunt's folder holds beside the record, its reports and the findings.
const (
	stateFile = "state.json"
	// trialsDir has the folders of the runs that are going on.
	trialsDir = "running"
	// baselineDir is the run without faults, if that did not pass.
	baselineDir = "baseline"
	// markerFile shows that the folder is a hunt's. It is locked while one writes there.
	markerFile = ".ringlab-hunt"
)

// foundName names the scenario and the run of the nth failure.
func foundName(n int) string {
	if n == 1 {
		return "found"
	}
	return fmt.Sprint("found-", n)
}

type folder struct {
	dir    string
	lock   *flock.Flock
	trials atomic.Int64
}

func openFolder(dir string) (*folder, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, fmt.Errorf("cannot create the hunt's folder: %w; choose another with --out", err)
	}
	f := &folder{dir: dir}
	if err := f.checkOurs(); err != nil {
		return nil, err
	}
	f.lock = flock.New(f.path(markerFile), flock.SetPermissions(0o666))
	if locked, err := f.lock.TryLock(); err != nil {
		return nil, fmt.Errorf("cannot write to the hunt's folder: %w; choose another with --out", err)
	} else if !locked {
		return nil, fmt.Errorf("another hunt is writing to %s; wait for it, or choose another folder with --out", dir)
	}
	return f, nil
}

// checkOurs refuses a folder in which a hunt would replace somebody's files.
func (f *folder) checkOurs() error {
	_, err := os.Lstat(f.path(markerFile))
	marked := err == nil
	names := []string{record.File, result.ReportFile, result.JUnitFile, stateFile, trialsDir, baselineDir}
	for n := 1; n <= maxFailures; n++ {
		names = append(names, foundName(n), foundName(n)+".yaml")
	}
	for _, name := range names {
		if info, err := os.Lstat(f.path(name)); err == nil && (!marked || info.Mode()&fs.ModeSymlink != 0) {
			return fmt.Errorf("%s is not from an earlier hunt, and this one would replace it; choose another folder with --out", f.path(name))
		}
	}
	return nil
}

func (f *folder) path(name string) string { return filepath.Join(f.dir, filepath.FromSlash(name)) }

// newTrialDir is safe for concurrent use.
func (f *folder) newTrialDir() string {
	return filepath.Join(f.dir, trialsDir, strconv.FormatInt(f.trials.Add(1), 10))
}

func (f *folder) close() error { return errors.Join(os.RemoveAll(f.path(trialsDir)), f.lock.Close()) }
