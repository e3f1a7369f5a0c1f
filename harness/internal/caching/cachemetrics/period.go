package cachemetrics

import (
	"math"
	"time"

	"github.com/ringlab/ringlab/harness/internal/metrics"
)

// A period gathers what happened in one phase, or in the whole run.
type period struct {
	metrics.Phase
	// everywhere tallies all of the period's requests, and places those of the
	// hosts that some selector names.
	everywhere *tally
	places     []placeTally
	// load counts the requests that each host served.
	load []int64

	firstDue, lastDone time.Duration
}

type placeTally struct {
	place metrics.Place
	holds []bool // by host
	*tally
}

func newPeriod(phase metrics.Phase, hosts int) *period {
	return &period{Phase: phase, everywhere: newTally(), load: make([]int64, hosts), firstDue: math.MaxInt64}
}

// watch makes the period keep a tally for a place.
func (p *period) watch(at metrics.Place, hosts []metrics.Host) {
	if p.tallyOf(at) != nil {
		return
	}
	holds := make([]bool, len(hosts))
	for i, h := range hosts {
		holds[i] = at.Holds(h)
	}
	p.places = append(p.places, placeTally{at, holds, newTally()})
}

func (p *period) tallyOf(at metrics.Place) *tally {
	if at == (metrics.Place{}) {
		return p.everywhere
	}
	for _, t := range p.places {
		if t.place == at {
			return t.tally
		}
	}
	return nil
}

func (p *period) record(r *Request, by requester) {
	p.everywhere.add(r, by)
	for i := range p.places {
		if t := &p.places[i]; t.holds[r.Node] {
			t.add(r, by)
		}
	}
	// Nodes report the server, and a confused node must not crash the run.
	if r.Answered() && r.Server >= 0 && r.Server < len(p.load) {
		p.load[r.Server]++
	}
	p.firstDue = min(p.firstDue, r.Due)
	p.lastDone = max(p.lastDone, r.Done)
}
