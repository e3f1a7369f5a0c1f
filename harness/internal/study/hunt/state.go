package hunt

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/study/hunt/record"
)

// saveEvery bounds the work that a killed hunt loses.
const saveEvery = 5 * time.Second

// state is all that it takes to go on with a hunt.
type state struct {
	Format int `json:"format"`
	// Identity has what must stay the same, each under the words that name it in an error.
	Identity []fact      `json:"identity"`
	Record   record.Hunt `json:"record"`
	// Calm is true once the scenario has run without faults.
	Calm bool `json:"calm"`
	// Drawn counts the schedules that were made up. Open are those without a result so far.
	Drawn int        `json:"drawn"`
	Open  []numbered `json:"open"`
	// Corpus has the latest schedules that brought a behaviour which was not in Seen.
	Corpus []schedule `json:"corpus"`
	Seen   behaviours `json:"seen"`
	// Current is nil unless a failure is yet to be shrunk or replayed.
	Current *finding `json:"current"`
}

type fact struct {
	Name   string `json:"name"`
	Digest string `json:"digest"`
}

func factOf(name string, value any) fact {
	return fact{name, fmt.Sprintf("%.12x", sha256.Sum256(fmt.Append(nil, value)))}
}

// resume takes over the state in the folder, if there is one.
func (h *hunter) resume() error {
	var stored state
	err := record.Read(h.folder.path(stateFile), &stored)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("cannot resume: %w; choose another folder with --out", err)
	}
	for i, f := range h.Identity {
		if i >= len(stored.Identity) || stored.Identity[i] != f {
			return fmt.Errorf("cannot resume the hunt in %s: %s changed since it began; choose another folder with --out, or remove this one", h.folder.dir, f.Name)
		}
	}
	if stored.Calm {
		h.state = stored
		h.earlier = time.Duration(stored.Record.Spent)
	}
	return nil
}

func (h *hunter) save() error {
	h.saved = time.Now()
	h.Record.Spent = result.Seconds(h.spent())
	text, err := json.Marshal(h.state)
	if err != nil {
		return err
	}
	return result.Replace(h.folder.path(stateFile), text)
}

func (h *hunter) saveNowAndThen() error {
	if time.Since(h.saved) < saveEvery {
		return nil
	}
	return h.save()
}
