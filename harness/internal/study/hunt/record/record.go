// Package record is what a hunt leaves behind in hunt.json. Its size does not grow
// with the number of tries.
package record

import (
	"bytes"
	"encoding/json"
	"fmt"
	"path/filepath"
	"time"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/internal/textfile"
)

const (
	// Format is the version of hunt.json and of its folder. Adding a field does not change it.
	Format = 1
	// File is the record's name in that folder.
	File = "hunt.json"

	maxFileBytes = 64 << 20
)

// A Hunt is what was tried, and what was found.
type Hunt struct {
	Format int `json:"format"`
	// Verdict is fail if something was found.
	Verdict expect.Verdict `json:"verdict"`
	// Conclusion gives the reason for the verdict.
	Conclusion string    `json:"conclusion"`
	Name       string    `json:"name"`
	Runtime    string    `json:"runtime"`
	Seed       uint64    `json:"seed"`
	Started    time.Time `json:"started"`
	// Spent includes the time before the hunt was resumed.
	Spent result.Seconds `json:"spent"`
	// Command repeats the hunt. Resume goes on with it, and is empty if no work is left.
	Command     string `json:"command"`
	Resume      string `json:"resume,omitempty"`
	Interrupted bool   `json:"interrupted"`
	// Broken is the error that ended the hunt, if one did.
	Broken string `json:"broken,omitempty"`

	// Bounds say in words which schedules were fair.
	Bounds   []string  `json:"bounds"`
	Failures []Failure `json:"failures"`
	// Tally counts the tries of the search. Runs that shrink or replay are not among them.
	Tally Tally  `json:"tally"`
	Kinds []Kind `json:"kinds"`
	// Unjudged has the first few reasons for which tries neither passed nor failed.
	Unjudged []Reason `json:"unjudged"`
	// Tries are the first few.
	Tries []Try `json:"tries"`
	// Growth samples how many different behaviours had been seen.
	Growth   []Sample `json:"growth"`
	Warnings []string `json:"warnings"`
	Notes    []string `json:"notes"`
}

// An Outcome is what became of one schedule of faults.
type Outcome string

// The outcomes. Only the first two say anything about the system.
const (
	Passed       Outcome = "passed"
	Failed       Outcome = "failed"
	Inconclusive Outcome = "inconclusive"
	Missed       Outcome = "missed"  // a fault found no target, or none had an effect
	Invalid      Outcome = "invalid" // the schedule could not be planned
	Broken       Outcome = "broken"  // the testbed failed, or the run did before time zero
)

// Outcomes lists them all.
func Outcomes() []Outcome { return []Outcome{Passed, Failed, Inconclusive, Missed, Invalid, Broken} }

// Judged reports whether the run passed or failed.
func (o Outcome) Judged() bool { return o == Passed || o == Failed }

// A Tally counts tries by their outcome.
type Tally map[Outcome]int

// Total returns the number of tries.
func (t Tally) Total() (n int) {
	for _, count := range t {
		n += count
	}
	return n
}

// Judged returns the number of tries that passed or failed.
func (t Tally) Judged() int { return t[Passed] + t[Failed] }

// A Kind is a kind of fault, with the tries that had it.
type Kind struct {
	Name  string `json:"name"`
	Tally Tally  `json:"tally"`
	// LeftOut says why it was not used, if so.
	LeftOut string `json:"left_out,omitempty"`
}

// A Reason is why some tries could not be judged.
type Reason struct {
	Outcome Outcome `json:"outcome"`
	// Example is the reason of the first. Those of the others differ in details.
	Example string `json:"example"`
	Count   int    `json:"count"`
}

// A Try is one schedule of the search.
type Try struct {
	Number int `json:"number"`
	// Faults are spelt as in a scenario.
	Faults  []string `json:"faults"`
	Outcome Outcome  `json:"outcome"`
	// Check is the one that failed, if any.
	Check string `json:"check,omitempty"`
	// New counts the behaviours that no earlier try showed.
	New int `json:"new"`
}

// A Sample is the number of behaviours that had been seen after some tries.
type Sample struct {
	Tries      int `json:"tries"`
	Behaviours int `json:"behaviours"`
}

// A Failure stands for all tries in which one check, step or expectation failed.
type Failure struct {
	Check string `json:"check"`
	// Detail is from the run in Report.
	Detail string `json:"detail"`
	Seen   int    `json:"seen"`
	// First is the try that found it, FoundAfter into the hunt.
	First      Try            `json:"first"`
	FoundAfter result.Seconds `json:"found_after"`

	// Faults are the fewest that are known to show it, in a run of Length.
	Faults []string       `json:"faults"`
	Length result.Seconds `json:"length"`
	// Shrunk is false if the hunt ended before it had tried all smaller schedules.
	Shrunk     bool `json:"shrunk"`
	ShrinkRuns int  `json:"shrink_runs"`
	// Replays counts the later runs of Scenario by outcome. Failed is for this check alone.
	Replays Tally `json:"replays"`

	// Scenario and Report are paths in the hunt's folder. Command runs the former.
	Scenario string `json:"scenario"`
	Report   string `json:"report"`
	Command  string `json:"command"`
}

// JSON returns the text of hunt.json.
func (h *Hunt) JSON() ([]byte, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	err := encoder.Encode(h)
	return text.Bytes(), err
}

// Open reads the record in a hunt's folder.
func Open(dir string) (*Hunt, error) {
	h := new(Hunt)
	return h, Read(filepath.Join(dir, File), h)
}

// Read decodes a file of a hunt's folder, if it has the format that this ringlab reads.
func Read(path string, into any) error {
	text, err := textfile.Read(path, maxFileBytes)
	if err != nil {
		return err
	}
	var version struct {
		Format int `json:"format"`
	}
	if err = json.Unmarshal(text, &version); err == nil && version.Format != Format {
		return fmt.Errorf("%s has format %d, and this ringlab reads format %d", path, version.Format, Format)
	}
	if err == nil {
		err = json.Unmarshal(text, into)
	}
	if err != nil {
		return fmt.Errorf("%s is damaged: %w", path, err)
	}
	return nil
}
