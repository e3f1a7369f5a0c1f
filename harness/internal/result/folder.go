package result

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"github.com/ringlab/ringlab/faults"
)

// What a run's folder holds.
const (
	scenarioFile = "scenario.yaml"
	resultFile   = "result.json"
	timelineFile = "timeline.jsonl"
	logsDir      = "logs"
	hostsDir     = "hosts"
	historyDir   = "history"
	// markerFile shows that the names above are ringlab's to replace. It is
	// locked while a run writes to the folder.
	markerFile = ".ringlab-run"
)

// A Folder is where a run keeps its files. Its methods may be called from
// several goroutines, as long as one writes the scenario and the result.
type Folder struct {
	dir, absolute string
	// elsewhere, unless empty, has the hosts' folders on other machines.
	elsewhere string
	lock      *flock.Flock
	timeline  *os.File
}

// An Entry is a line of timeline.jsonl: something that was really done.
type Entry struct {
	At Seconds `json:"at"`
	// Fault is the name of the fault that it was done for.
	Fault  string        `json:"fault,omitempty"`
	Effect faults.Effect `json:"effect"`
	// End is true when the effect stopped.
	End bool `json:"end"`
	// Host is empty for an effect on the network or the origin.
	Host string `json:"host,omitempty"`
	// Label is set in place of Fault where the effect is [Labelled].
	Label string `json:"label,omitempty"`
	// By is set when a clock jumps, and CPUs when a throttle begins.
	By   Seconds `json:"by,omitempty"`
	CPUs float64 `json:"cpus,omitempty"`
	// Traffic is set the first time that a fault of the network begins.
	*Traffic
}

// Create makes the folder of a run of the named scenario. If out is empty, that
// is a new folder runs/NAME-TIMESTAMP. Otherwise it is out, where an earlier
// run's files are replaced and anybody else's are never touched.
func Create(out, name string, started time.Time) (*Folder, error) {
	var err error
	if out == "" {
		out, err = makeUnique(DefaultParent, safeName(name)+started.Format("-20060102-150405"))
	} else {
		err = os.MkdirAll(out, 0o777)
	}
	if err != nil {
		return nil, cannotCreate(err)
	}
	f := &Folder{dir: out}
	if f.absolute, err = filepath.Abs(out); err != nil {
		return nil, cannotCreate(err)
	}
	if f.lock, err = claim(out); err != nil {
		return nil, err
	}
	if err := f.furnish(); err != nil {
		return nil, errors.Join(cannotCreate(err), f.lock.Close())
	}
	return f, nil
}

func (f *Folder) furnish() (err error) {
	if err := removeEarlierRun(f.dir); err != nil {
		return err
	}
	for _, dir := range []string{logsDir, hostsDir} {
		if err := os.MkdirAll(f.path(dir), 0o777); err != nil {
			return err
		}
	}
	f.timeline, err = os.OpenFile(f.path(timelineFile), os.O_WRONLY|os.O_CREATE|os.O_EXCL|os.O_APPEND, 0o666)
	return err
}

// Dir returns the folder's path as the user would write it.
func (f *Folder) Dir() string { return f.dir }

// Path returns the folder's absolute path.
func (f *Folder) Path() string { return f.absolute }

// LogPath returns the absolute path of a host's log.
func (f *Folder) LogPath(host string) string {
	return f.path(logsDir, safeName(host)+".log")
}

// HostDir makes a host's own folder, unless it exists, and returns its absolute path.
func (f *Folder) HostDir(host string) (string, error) {
	if f.elsewhere != "" {
		return filepath.Join(f.elsewhere, safeName(host)), nil
	}
	dir := f.path(hostsDir, safeName(host))
	return dir, os.MkdirAll(dir, 0o777)
}

// PlaceHosts has HostDir name folders in one that other machines have, and make none.
// It must come before any other use.
func (f *Folder) PlaceHosts(dir string) { f.elsewhere = dir }

// IsFolder reports whether a path is the folder of a run, finished or not.
func IsFolder(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, markerFile))
	return err == nil
}

// WriteScenario stores the scenario as resolved.
func (f *Folder) WriteScenario(yaml []byte) error {
	return f.writeAtomically(scenarioFile, yaml)
}

// WriteResult stores a concluded result. No reader ever sees a part of it.
func (f *Folder) WriteResult(r *Result) error {
	text, err := r.JSON()
	if err != nil {
		return err
	}
	return f.writeAtomically(resultFile, text)
}

// Append adds to the timeline at once, so that it outlives a killed run.
func (f *Folder) Append(e Entry) error {
	line, err := json.Marshal(e)
	if err != nil {
		return err
	}
	_, err = f.timeline.Write(append(line, '\n'))
	return err
}

// Close ends the timeline and lets another run use the folder. It can be called twice.
func (f *Folder) Close() error {
	err := f.timeline.Close()
	if errors.Is(err, os.ErrClosed) {
		return nil
	}
	return errors.Join(err, f.lock.Close())
}

func (f *Folder) path(elem ...string) string {
	return filepath.Join(f.absolute, filepath.Join(elem...))
}

func (f *Folder) writeAtomically(name string, data []byte) error {
	// Not os.CreateTemp, whose files only their owner can read. The folder's
	// lock keeps other runs off this name.
	draft := f.path(markerFile + "." + name)
	if err := os.WriteFile(draft, data, 0o666); err != nil {
		return err
	}
	return os.Rename(draft, f.path(name))
}
