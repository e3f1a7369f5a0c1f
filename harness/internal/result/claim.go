package result

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/gofrs/flock"
)

// DefaultParent holds the folders of runs and studies for which none is named.
const DefaultParent = "runs"

// DefaultDir returns a folder beside those of runs, named by any text and a suffix.
func DefaultDir(name, suffix string) string {
	return filepath.Join(DefaultParent, safeName(name)+suffix)
}

func cannotCreate(err error) error {
	return fmt.Errorf("cannot create the run's folder: %w; choose another with --out", err)
}

var unsafeInName = regexp.MustCompile(`[^\pL\pN._-]+`)

// safeName turns any text into a short file name that no shell or file system
// takes for something else.
func safeName(name string) string {
	const longest = 100 // bytes
	name = strings.Trim(unsafeInName.ReplaceAllString(name, "-"), ".-")
	name = strings.ToValidUTF8(name[:min(len(name), longest)], "")
	if name == "" {
		return "run"
	}
	return name
}

// makeUnique makes a new folder, with a number after its name if need be. Of
// two runs that try the same name, Mkdir lets only one have it.
func makeUnique(parent, name string) (string, error) {
	if err := os.MkdirAll(parent, 0o777); err != nil {
		return "", err
	}
	dir := filepath.Join(parent, name)
	for n := 2; ; n++ {
		if err := os.Mkdir(dir, 0o777); !errors.Is(err, fs.ErrExist) {
			return dir, err
		}
		dir = filepath.Join(parent, fmt.Sprintf("%s-%d", name, n))
	}
}

// claim marks and locks a folder, unless a run would overwrite somebody's files
// there or another run is using it.
func claim(dir string) (*flock.Flock, error) {
	marker := filepath.Join(dir, markerFile)
	_, err := os.Lstat(marker)
	marked := err == nil
	for _, name := range append([]string{scenarioFile, resultFile, timelineFile, logsDir, hostsDir}, extraFiles...) {
		path := filepath.Join(dir, name)
		// Runs make no links, and what lies behind one is not theirs.
		if info, err := os.Lstat(path); err == nil && (!marked || info.Mode()&fs.ModeSymlink != 0) {
			return nil, fmt.Errorf("%s is not from an earlier run, and this run would replace it; choose another folder with --out", path)
		}
	}

	lock := flock.New(marker, flock.SetPermissions(0o666))
	locked, err := lock.TryLock()
	if err != nil {
		return nil, cannotCreate(err)
	}
	if !locked {
		return nil, fmt.Errorf("another run is writing to %s; choose another folder with --out", dir)
	}
	return lock, nil
}

// removeEarlierRun clears a claimed folder. The result goes first, so that it
// is never taken for that of the new run.
func removeEarlierRun(dir string) error {
	logs, _ := fs.Glob(os.DirFS(dir), logsDir+"/*.log") // only a bad pattern fails
	times, _ := fs.Glob(os.DirFS(dir), logsDir+"/*.times")
	for _, name := range slices.Concat([]string{resultFile, scenarioFile, timelineFile, hostsDir}, extraFiles, logs, times) {
		if err := os.RemoveAll(filepath.Join(dir, name)); err != nil {
			return err
		}
	}
	return removeHistories(dir)
}
