package testbed

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"
)

// A tally follows a counter that a machine keeps for each host, and credits each rise
// to the faults that are in force there.
type tally struct {
	env   *Env
	read  func(ctx context.Context, host int) (int64, error)
	hosts []hostTally
	// polling starts with the first fault.
	polling sync.Once
}

type hostTally struct {
	mu     sync.Mutex
	causes []int
	// last is the counter's latest reading.
	last    int64
	byFault map[int]int64
}

func newTally(env *Env, read func(context.Context, int) (int64, error)) *tally {
	return &tally{env: env, read: read, hosts: make([]hostTally, len(env.Plan.Hosts))}
}

// change has a host carry out an order in its turn. From then on its counter rises for causes.
func (t *tally) change(s *Supervisor, causes []int, order func() error) {
	t.polling.Do(func() { go t.poll() })
	s.order(func() error {
		h := &t.hosts[s.host]
		h.mu.Lock()
		defer h.mu.Unlock()
		if err := t.credit(s.host); err != nil {
			return err
		}
		h.causes = causes
		return order()
	})
}

// credit takes a reading. The caller holds the host's lock.
func (t *tally) credit(host int) error {
	count, err := t.read(t.env.ctx, host)
	if err != nil {
		return err
	}
	h := &t.hosts[host]
	if h.byFault == nil {
		h.byFault = map[int]int64{}
	}
	for _, fault := range h.causes {
		h.byFault[fault] += count - h.last
	}
	h.last = count
	return nil
}

// refresh is credit for a caller that can only end the run if it fails.
func (t *tally) refresh(host int) {
	if err := t.credit(host); err != nil {
		t.env.AbortOn(fmt.Errorf("%s: %w", t.env.Plan.Hosts[host].Name, err))
	}
}

// poll ends the run soon after a fault has failed on a process that started late. It
// also reads the counters of containers before those end.
func (t *tally) poll() {
	period := max(minUsagePeriod, time.Duration(len(t.hosts))*usagePeriodPerHost)
	for Sleep(t.env.ctx, period) == nil {
		for host := range t.hosts {
			h := &t.hosts[host]
			h.mu.Lock()
			if len(h.causes) > 0 {
				t.refresh(host)
			}
			h.mu.Unlock()
		}
	}
}

// of returns on how many hosts the counter rose for a fault, and by how much in all.
func (t *tally) of(fault int) (hosts, total int64) {
	for host := range t.hosts {
		h := &t.hosts[host]
		h.mu.Lock()
		if slices.Contains(h.causes, fault) {
			t.refresh(host)
		}
		if n := h.byFault[fault]; n > 0 {
			hosts++
			total += n
		}
		h.mu.Unlock()
	}
	return hosts, total
}
