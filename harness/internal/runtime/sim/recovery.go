package sim

import (
	"cmp"
	"fmt"
	"time"

	"github.com/ringlab/ringlab/harness/internal/caching"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/internal/overlay"
)

// The checks of a scenario's `recovery` section. Each is made only if those before
// it have passed, so that one defect fails one check.
const (
	ringsHeal   = "the rings heal"
	tablesHeal  = "the routing tables heal"
	lookupsWork = "lookups end at their homes"
	nodesQuiet  = "the nodes fall quiet"
)

const (
	// recoveryPoll is how often all tables are read. To take a live peer for dead
	// and find it again lasts longer.
	recoveryPoll = 500 * time.Millisecond
	// idleSpan is how long the messages of idle nodes are counted.
	idleSpan = 10 * time.Second
)

// A recovery follows the nodes from the last fault on.
type recovery struct {
	sim           *simulation
	began         time.Duration
	rings, tables healing
}

// A healing follows one degree of correctness. Right after a fault the tables may
// be right only because no time-out has run out yet, so they have to stay so.
type healing struct {
	watch *caching.RingWatch
	// limit is how long after the last fault they may be wrong, and key is where
	// the scenario says so.
	limit time.Duration
	key   string
	// since is when they last became right, if right is true.
	right bool
	since time.Duration
	// relapses counts how often they became wrong again.
	relapses int
	failure  error
}

// watchRecovery returns nil if there is nothing to check.
func (s *simulation) watchRecovery() *recovery {
	want := s.Plan.Scenario.Recovery
	if want == nil {
		return nil
	}
	if s.roster.Running() == 0 || s.faults.Blocking() {
		s.findings.Checks = append(s.findings.Checks, result.Check{
			Name: ringsHeal, Inconclusive: true, Detail: "a fault that never ends blocks traffic, or keeps all nodes down",
		})
		return nil
	}
	r := &recovery{
		sim: s, began: s.now,
		rings:  healing{watch: s.roster.WatchRing(overlay.Neighbours), limit: s.Plan.Scenario.Timeouts.Repair, key: "timeouts.repair"},
		tables: healing{watch: s.roster.WatchRing(overlay.EverythingInGroups), limit: want.Tables, key: "recovery.tables"},
	}
	r.poll()
	return r
}

func (r *recovery) poll() {
	s := r.sim
	at := s.now - r.began
	wrong := r.tables.watch.Check(s.view)
	r.tables.observe(at, wrong)
	if wrong != nil {
		wrong = r.rings.watch.Check(s.view)
	}
	r.rings.observe(at, wrong)
	s.after(recoveryPoll, r.poll)
}

func (h *healing) observe(at time.Duration, wrong error) {
	switch {
	case wrong == nil && !h.right:
		h.since = at
	case wrong != nil && h.right:
		h.relapses++
	}
	h.right = wrong == nil
	if h.right || at < h.limit || h.failure != nil {
		return
	}
	state := "still wrong"
	if h.relapses > 0 {
		state = "wrong again"
	}
	h.failure = fmt.Errorf("they were %s %v after the last fault (%s): %w", state, at, h.key, wrong)
}

func (h *healing) outcome() (string, error) {
	return fmt.Sprintf("they were right from %v after the last fault on", h.since), h.failure
}

// check runs on after the measurement, so it changes no metric.
func (r *recovery) check() {
	s := r.sim
	stable := s.Plan.Scenario.Recovery.Stable
	decided := func(h *healing) bool { return h.failure != nil || h.right && s.now-r.began-h.since >= stable }
	s.status.Stage = "checking the recovery"
	s.runWhile(func() bool { return r.rings.failure == nil && (!decided(&r.rings) || !decided(&r.tables)) })
	for _, c := range []struct {
		name string
		make func() (detail string, wrong error)
	}{
		{ringsHeal, r.rings.outcome}, {tablesHeal, r.tables.outcome}, {lookupsWork, r.probeHomes}, {nodesQuiet, r.countIdle},
	} {
		detail, wrong := c.make()
		if s.ctx.Err() != nil {
			return
		}
		if wrong != nil {
			s.findings.Checks = append(s.findings.Checks, result.Check{Name: c.name, Detail: wrong.Error()})
			return
		}
		s.findings.Checks = append(s.findings.Checks, result.Check{Name: c.name, OK: true, Detail: detail})
	}
}

// probeHomes has each node seek an object that nobody has, such that every node
// is the home of one. Right tables are not enough: a scheme routes by more.
func (r *recovery) probeHomes() (detail string, wrong error) {
	s := r.sim
	watch := r.rings.watch
	nodes := watch.Nodes()
	for i, index := range nodes {
		n := &s.nodes[index]
		key := overlay.Key{Place: s.Plan.Member(nodes[(i+1)%len(nodes)]).ID + 1, Tail: s.random.Uint64()}
		n.lookup(key, func(a overlay.Answer) {
			wrong = cmp.Or(wrong, r.checkHomes(index, a))
			s.after(0, func() { n.with(n.protocol, func() { n.protocol.Abandon(s.now, a) }) })
		})
	}
	unanswered := func() error {
		for _, index := range nodes {
			if open := s.nodes[index].lookups; open != 0 {
				return fmt.Errorf("%s has %d lookups that have not ended after %v", s.Plan.Hosts[index].Name, open, lookupLimit)
			}
		}
		return nil
	}
	for giveUp := s.now + lookupLimit; unanswered() != nil && s.now < giveUp; {
		if !s.runUntil(s.now + recoveryPoll) {
			break
		}
	}
	return fmt.Sprintf("each of %d nodes made one", len(nodes)), cmp.Or(wrong, unanswered())
}

func (r *recovery) checkHomes(asker int, a overlay.Answer) error {
	s := r.sim
	want := r.rings.watch.Truth.Homes(s.Plan.Member(asker), a.Key.Place)
	if proxy, ok := s.Plan.Proxy(); ok {
		if !s.faults.Up(proxy) {
			return nil // then each scheme makes do in its own way
		}
		want[overlay.Outer] = s.Plan.Member(proxy).Peer
	}
	for level, ring := range []string{overlay.Outer: "the outer ring", overlay.Group: "its group's ring"} {
		if a.Homes[level] != want[level] {
			return fmt.Errorf("%s sought %v on %s, and was answered by %v and not by %v",
				s.Plan.Hosts[asker].Name, a.Key.Place, ring, a.Homes[level], want[level])
		}
	}
	return nil
}

func (r *recovery) countIdle() (detail string, wrong error) {
	s := r.sim
	before := s.totalSent()
	s.runUntil(s.now + idleSpan)
	rate := float64(s.totalSent()-before) / idleSpan.Seconds() / float64(len(r.rings.watch.Nodes()))
	detail = fmt.Sprintf("an idle node sent %.1f messages a second", rate)
	if limit := s.Plan.Scenario.Recovery.IdleMessages; rate > limit {
		return "", fmt.Errorf("%s, and may send %g (recovery.idle_messages)", detail, limit)
	}
	return detail, nil
}

func (s *simulation) totalSent() (total int64) {
	for i := range s.nodes {
		for _, count := range s.nodes[i].sent {
			total += count
		}
	}
	return total
}
