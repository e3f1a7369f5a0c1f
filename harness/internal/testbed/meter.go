package testbed

import (
	"context"
	"maps"
	"sync"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/ringlab/ringlab/harness/internal/expect"
	"github.com/ringlab/ringlab/harness/internal/inject"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/network/forward"
	"github.com/ringlab/ringlab/harness/internal/stall"
)

// A Source is a system's part of a [Meter]. It must be safe for concurrent use.
type Source interface {
	// Sample takes the system's counters, as [metrics.Samples] wants them.
	Sample(ctx context.Context, at time.Duration) error
	Values() metrics.Values
}

// A Meter measures one stretch of a run, and how well the machine kept up.
type Meter struct {
	tb      *Testbed
	sources []Source
	// began is closed at the start of measurement.
	began chan struct{}

	mu        sync.Mutex
	collector *metrics.Collector
	// first and last are from the two ends of the stretch, once it has got there.
	first, last *sample
	counted     bool

	// A sample must not hold up the requests, so this has a lock of its own.
	lateMu sync.Mutex
	// late is how long after their due times requests were sent, in microseconds.
	late *hdrhistogram.Histogram
}

type sample struct {
	Observation
	at time.Duration
}

// NewMeter returns a meter that has yet to begin.
func (tb *Testbed) NewMeter(l metrics.Layout) *Meter {
	return &Meter{
		tb: tb, began: make(chan struct{}), collector: metrics.NewCollector(l),
		late: hdrhistogram.New(1, time.Hour.Microseconds(), 2),
	}
}

// Add gives the meter a source, before Begin.
func (m *Meter) Add(s Source) { m.sources = append(m.sources, s) }

// Begin starts the measurement.
func (m *Meter) Begin(ctx context.Context) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.first = m.sample(ctx)
	close(m.began)
}

// endWork ends the stretch that trust and the duration are measured over. It can be
// called twice.
func (m *Meter) endWork(ctx context.Context) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.first != nil && m.last == nil {
		m.last = m.observe(ctx)
	}
}

// endCounting takes the last sample, for the time until which the run had something
// to wait for. A phase that begins then has not lasted. It can be called twice.
func (m *Meter) endCounting(ctx context.Context, at time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.first != nil && !m.counted {
		m.counted = true
		s := m.observe(ctx)
		s.at = at
		m.count(ctx, s)
	}
}

// observe works on when ctx has ended: a run that is cut short keeps what it measured.
func (m *Meter) observe(ctx context.Context) *sample {
	o, err := m.tb.Runtime.Observe(context.WithoutCancel(ctx))
	m.tb.AbortOn(err)
	return &sample{o, m.tb.Now()}
}

// count reads all counters for a sample. The caller holds m.mu.
func (m *Meter) count(ctx context.Context, s *sample) {
	if s.CPU == nil {
		return // the runtime has failed
	}
	m.collector.SampleTraffic(s.at, s.Network.Stats)
	for _, source := range m.sources {
		m.tb.AbortOn(source.Sample(context.WithoutCancel(ctx), s.at))
	}
}

func (m *Meter) sample(ctx context.Context) *sample {
	s := m.observe(ctx)
	m.count(ctx, s)
	return s
}

// samplePhases takes a sample at each end of a phase, until ctx ends.
func (m *Meter) samplePhases(ctx context.Context) {
	select {
	case <-m.began:
	case <-ctx.Done():
	}
	for {
		m.mu.Lock()
		at, ok := m.collector.NextSample()
		m.mu.Unlock()
		if !ok {
			return
		}
		select {
		case <-time.After(m.tb.Slowdown.Real(at - m.tb.Now())):
		case <-m.tb.Faults.phasesMoved:
		case <-ctx.Done():
		}
		if ctx.Err() != nil {
			return
		}
		m.mu.Lock()
		m.sample(ctx)
		m.mu.Unlock()
	}
}

// sampleIfDue returns when the ends of phases that have passed have their sample.
func (m *Meter) sampleIfDue(ctx context.Context) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if at, ok := m.collector.NextSample(); ok && m.first != nil && !m.counted && at <= m.tb.Now() {
		m.sample(ctx)
	}
}

// RecordLateness takes how long after its due time a request was sent.
func (m *Meter) RecordLateness(late time.Duration) {
	m.lateMu.Lock()
	defer m.lateMu.Unlock()
	_ = m.late.RecordValue(min(late, time.Hour).Microseconds()) // in range
}

// Values returns what has been measured from Begin until now.
func (m *Meter) Values(ctx context.Context) (metrics.Values, error) {
	if err := context.Cause(m.tb.ctx); err != nil {
		return nil, err
	}
	m.mu.Lock()
	m.sample(ctx)
	m.mu.Unlock()
	r, err := m.read(ctx)
	return r.Values, err
}

// A Reading is what a meter shows at some moment.
type Reading struct {
	Values  metrics.Values
	Trust   expect.Trust
	Network forward.Stats
	// Stalls are those of the WAN and of the harness.
	Stalls stall.Timeline
	// Overflows counts the packets that were lost before the WAN saw them.
	Overflows int64
}

func (m *Meter) read(ctx context.Context) (Reading, error) {
	now, err := m.tb.Runtime.Observe(ctx)
	r := Reading{Network: now.Network, Stalls: stall.Merge(now.Network.Stalls, m.tb.stalls.Stalls()).Timeline(m.tb.TimeOf)}
	r.Trust.LongestStall = r.Stalls.Between(0, m.tb.Now()).Worst(0).Seconds()
	if err == nil {
		r.Overflows, err = m.tb.Runtime.Overflows(ctx)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	r.Trust.Relay = now.Relay.Seconds()
	r.Trust.DroppedUnasked = r.Network.Unasked + r.Overflows
	if m.first != nil && err == nil {
		end := m.tb.Now()
		m.lowerTrust(&r.Trust, now)
		// A quiet wait for recovery must not hide an overload before it.
		if m.last != nil && m.last.CPU != nil {
			end = m.last.at
			m.lowerTrust(&r.Trust, m.last.Observation)
		}
		m.collector.Set(metrics.Duration, (end - m.first.at).Seconds())
	}
	if !m.tb.Remote && m.tb.Plan.Scenario.FollowsSlowdown() == nil {
		r.Trust.AdviseSlowdown(m.tb.Slowdown)
	}
	m.tb.Faults.Inspect(func(in *inject.Injector) { in.Measure(m.collector) })
	m.collector.SetDrops(r.Network.Drops, r.Trust.DroppedUnasked)
	r.Values = m.collector.Values()
	m.tb.copyMetrics(r.Values)
	for _, source := range m.sources {
		maps.Copy(r.Values, source.Values())
	}
	return r, err
}

// lowerTrust makes t as bad as the stretch from the start to last shows.
func (m *Meter) lowerTrust(t *expect.Trust, last Observation) {
	if wan := last.Network.Lateness.Sub(m.first.Network.Lateness); wan.Count() > 0 {
		t.WANLateP99 = max(t.WANLateP99, wan.Quantile(0.99).Seconds())
		m.collector.Set(metrics.WANLateP99, t.WANLateP99)
	}
	for i, before := range m.first.CPU {
		if busy, ok := last.CPU[i].busySince(before); ok && busy >= t.CPUBusy {
			t.CPUBusy = busy
			m.collector.Set(metrics.CPUBusy, busy)
		}
	}
	if arrived := last.Network.Tunnel.Arrived - m.first.Network.Tunnel.Arrived; arrived > 0 {
		overdue := last.Network.Tunnel.Overdue - m.first.Network.Tunnel.Overdue
		t.TransitOverdue = max(t.TransitOverdue, float64(overdue)/float64(arrived))
	}
	m.lateMu.Lock()
	defer m.lateMu.Unlock()
	if m.late.TotalCount() > 0 {
		t.DriverLateP99 = float64(m.late.ValueAtQuantile(99)) / 1e6
		m.collector.Set(metrics.DriverLateP99, t.DriverLateP99)
	}
}
