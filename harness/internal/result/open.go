package result

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/ringlab/ringlab/internal/textfile"
)

const maxFileBytes = 256 << 20

// A Run is a folder read back.
type Run struct {
	Dir    string
	Result *Result
	// Timeline is empty if the folder has none.
	Timeline []Entry
}

// Open reads the folder of a finished run, given the path of the folder or of
// its result.json.
func Open(path string) (*Run, error) {
	run := &Run{Dir: path}
	if filepath.Base(path) == resultFile {
		run.Dir = filepath.Dir(path)
	}
	path = filepath.Join(run.Dir, resultFile)
	text, err := textfile.Read(path, maxFileBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, whyNoResult(run.Dir)
	}
	if err != nil {
		return nil, err
	}
	if run.Result, err = parseResult(text); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if run.Timeline, err = readTimeline(filepath.Join(run.Dir, timelineFile)); err != nil {
		return nil, err
	}
	return run, nil
}

func whyNoResult(dir string) error {
	if _, err := os.Stat(dir); err != nil {
		return fmt.Errorf("there is no folder %s", dir)
	}
	if IsFolder(dir) {
		return fmt.Errorf("%s has no %s: its run is still going, or never finished", dir, resultFile)
	}
	return fmt.Errorf("%s is not the folder of a run: it has no %s", dir, resultFile)
}

func parseResult(text []byte) (*Result, error) {
	// The format comes first, since a newer one may not fit Result at all.
	var version struct {
		Format int `json:"format"`
	}
	if err := json.Unmarshal(text, &version); err != nil {
		return nil, fmt.Errorf("this is not the result of a run: %w", err)
	}
	if version.Format < 1 {
		return nil, errors.New("this is not the result of a run: it has no format")
	}
	if version.Format > Format {
		return nil, fmt.Errorf("format %d is from a newer ringlab; this one reads up to format %d, so upgrade it", version.Format, Format)
	}
	r := new(Result)
	if err := json.Unmarshal(text, r); err != nil {
		return nil, fmt.Errorf("the result is damaged: %w", err)
	}
	return r, nil
}

func readTimeline(path string) ([]Entry, error) {
	text, err := textfile.Read(path, maxFileBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	var entries []Entry
	for i, line := range bytes.Split(text, []byte("\n")) {
		if len(bytes.TrimSpace(line)) == 0 {
			continue
		}
		var e Entry
		if err := json.Unmarshal(line, &e); err != nil {
			return nil, fmt.Errorf("%s:%d: %w", path, i+1, err)
		}
		entries = append(entries, e)
	}
	return entries, nil
}

// Rewrite stores the result again, after a change.
func (r *Run) Rewrite() error {
	text, err := r.Result.JSON()
	if err != nil {
		return err
	}
	return Replace(filepath.Join(r.Dir, resultFile), text)
}

// LogsDir returns the folder of the hosts' logs.
func (r *Run) LogsDir() string { return filepath.Join(r.Dir, logsDir) }
