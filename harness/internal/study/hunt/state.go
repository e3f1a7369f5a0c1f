package hunt

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/harness/internal/study/hunt/record"
	"github.com/ringlab/ringlab/harness/internal/study/inputs"
)

// saveEvery bounds the work that a killed hunt loses.
const saveEvery = 5 * time.Second

// state is all that it takes to go on with a hunt.
type state struct {
	Record record.Hunt `json:"record"`
	// Calm is true once the scenario has run without faults.
	Calm bool `json:"calm"`
	// Drawn counts the schedules that were made up. Open are those without a result so far.
	Drawn int        `json:"drawn"`
	Open  []numbered `json:"open"`
	guide
	Seen behaviours `json:"seen"`
	// Current is nil unless a failure is yet to be shrunk or replayed.
	Current *finding `json:"current"`
}

// A storedState is the content of its file.
type storedState struct {
	Format   int    `json:"format"`
	Identity []fact `json:"identity"`
	// Checksum lets the rest of the code trust a State that it has read.
	Checksum string          `json:"checksum"`
	State    json.RawMessage `json:"state"`
}

// A fact is something that must stay the same, under the words that name it in an error.
type fact struct {
	Name   string `json:"name"`
	Digest string `json:"digest"`
}

func digest(text []byte) string { return fmt.Sprintf("%.12x", sha256.Sum256(text)) }

func factOf(name string, value any) fact { return fact{name, digest(fmt.Append(nil, value))} }

// identify returns all that the hunt's results depend on.
func (h *hunter) identify(ctx context.Context, s *scenario.Scenario) ([]fact, error) {
	files := sha256.New()
	build, err := inputs.Build()
	if err == nil {
		err = inputs.Files{}.Digest(ctx, files, s, h.Runtime)
	}
	if err == nil {
		err = inputs.NewContainers(h.Out).Digest(ctx, files, s)
	}
	return []fact{
		factOf("the scenario", string(s.YAML())), factOf("the runtime", h.Runtime), factOf("the seed", h.Seed), factOf("the kinds of fault", h.Record.Kinds),
		factOf("a file or a program of the scenario", files.Sum(nil)), factOf("ringlab", build),
	}, err
}

// resume takes over the state in the folder, if there is one.
func (h *hunter) resume() error {
	stored, err := readState(h.folder.path(stateFile), h.identity)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return fmt.Errorf("cannot resume the hunt in %s: %w; choose another folder with --out, or remove this one", h.folder.dir, err)
	}
	h.state = stored
	h.earlier = time.Duration(stored.Record.Spent)
	return nil
}

func readState(path string, identity []fact) (s state, _ error) {
	var stored storedState
	if err := record.Read(path, &stored); err != nil {
		return s, err
	}
	if len(stored.Identity) != len(identity) || stored.Checksum != digest(stored.State) {
		return s, fmt.Errorf("%s is damaged", path)
	}
	for i, f := range identity {
		if stored.Identity[i] != f {
			return s, fmt.Errorf("%s changed since it began", f.Name)
		}
	}
	return s, json.Unmarshal(stored.State, &s)
}

// save stores the state, once there is something to go on from.
func (h *hunter) save() error {
	h.saved = time.Now()
	h.Record.Spent = result.Seconds(h.spent())
	if !h.Calm {
		return nil
	}
	text, err := json.Marshal(h.state)
	if err == nil {
		text, err = json.Marshal(storedState{record.Format, h.identity, digest(text), text})
	}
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
