package cluster

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/inject"
	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/network/tunnel"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/progress"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/harness/internal/testbed"
)

var (
	launchCall = ipc.Method[int, ipc.None]("launch")
	beginCall  = ipc.Method[ipc.None, ipc.None]("begin")
	playCall   = ipc.Method[faults.Event, ipc.None]("play")
)

// A Share is a testbed of one machine's cache nodes. There can be too many of them,
// and of their requests, for one harness, so the agent supervises and drives them. It
// has the whole plan, and is told each event that concerns nodes or their origin.
type Share struct {
	*testbed.Testbed
	Hosts  *testbed.Local
	Tunnel *tunnel.Config

	mu sync.Mutex
	// printed has what each node has printed since the last report.
	printed map[int][]byte
}

// A shareReport has what happened in a share since the last one.
type shareReport struct {
	testbed.Findings
	Printed map[int][]byte
	// Faults says what each has done on this machine so far, but for packets.
	Faults []result.Fault
	// Trouble is why the share has stopped, unless a check failed.
	Trouble string
}

func newShare(dir string, given assignment, m testbed.Machine) (*Share, error) {
	s, err := scenario.Parse(scenario.Source{Name: "scenario.yaml", Data: given.Scenario}, nil)
	if err != nil {
		return nil, err
	}
	s.MoveFiles(filepath.Join(dir, namedDir))
	p, err := plan.New(s)
	if err != nil {
		return nil, err
	}
	if dir, err = os.MkdirTemp(dir, "share-"); err != nil {
		return nil, err
	}
	folder, err := result.Create(dir, s.Name, time.Now())
	if err != nil {
		return nil, err
	}
	env := testbed.NewEnv(testbed.Config{Plan: p, Folder: folder, Progress: func(progress.Status) {}})
	share := &Share{Hosts: testbed.NewLocal(env, m), Tunnel: given.Config.Tunnel, printed: map[int][]byte{}}
	if share.Testbed, err = testbed.New(env, share.Hosts); err != nil {
		return nil, errors.Join(err, folder.Close())
	}
	for node := range p.Nodes {
		env.Log(node).Watch(env.Context(), func(text []byte) {
			share.mu.Lock()
			defer share.mu.Unlock()
			share.printed[node] = append(share.printed[node], text...)
		})
	}
	return share, nil
}

func (a *agent) serveShare(s *ipc.Server) {
	share := func() *Share { return a.opened.Load().share }
	launchCall.Handle(s, func(ctx context.Context, node int) (ipc.None, error) {
		return ipc.None{}, share().Hosts.Launch(ctx, node)
	})
	beginCall.Handle(s, func(context.Context, ipc.None) (ipc.None, error) {
		share().StartClock()
		return ipc.None{}, nil
	})
	// Inline, events are played in their order, and before any later call.
	playCall.HandleInline(s, func(_ context.Context, e faults.Event, _ ipc.Files) (ipc.None, ipc.Files, error) {
		share().Faults.Inspect(func(in *inject.Injector) { in.Play(share().Now(), e) })
		return ipc.None{}, nil, nil
	})
}

func (s *Share) report() shareReport {
	r := shareReport{Findings: s.TakeFindings()}
	s.Faults.Inspect(func(in *inject.Injector) { r.Faults = in.Faults(wan.Stats{}) })
	if cause := context.Cause(s.Context()); cause != nil && !errors.Is(cause, testbed.ErrCheckFailed) {
		r.Trouble = cause.Error()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	r.Printed = s.printed
	s.printed = map[int][]byte{}
	return r
}
