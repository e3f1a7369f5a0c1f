package live

import (
	"context"
	"sync"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/ringlab/ringlab/internal/expect"
	"github.com/ringlab/ringlab/internal/machine"
	"github.com/ringlab/ringlab/internal/metrics"
	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/internal/plan"
)

// A meter measures one stretch of a run, and how well the machine kept up.
type meter struct {
	tb *Testbed
	// began is closed at the start of measurement.
	began chan struct{}

	mu        sync.Mutex
	collector *metrics.Collector
	// driverLate is in microseconds.
	driverLate *hdrhistogram.Histogram
	// These are readings at the start.
	lateness machine.Lateness
	cpu      cpuTimes
	at       time.Duration
}

func (tb *Testbed) newMeter(p *plan.Plan) *meter {
	return &meter{
		tb: tb, began: make(chan struct{}), collector: p.Collector(),
		driverLate: hdrhistogram.New(1, time.Hour.Microseconds(), 2),
	}
}

func (m *meter) begin(ctx context.Context) {
	stats := m.sample(ctx)
	m.mu.Lock()
	defer m.mu.Unlock()
	m.lateness, m.cpu, m.at = stats.Lateness, readCPU(), m.tb.now()
	close(m.began)
}

func (m *meter) begun() bool {
	select {
	case <-m.began:
		return true
	default:
		return false
	}
}

// sample hands every host's counters to the collector.
func (m *meter) sample(ctx context.Context) machine.Stats {
	m.mu.Lock()
	defer m.mu.Unlock()
	// Even a run that is cut short keeps what it measured.
	stats, err := m.tb.machine.Stats(context.WithoutCancel(ctx))
	if err != nil {
		m.tb.must(err)
		return stats
	}
	all := make([]metrics.Counters, len(m.tb.hosts))
	for i, h := range m.tb.hosts {
		c := &all[i]
		c.Packets, c.Bytes = stats.Hosts[i].Sent.Packets, stats.Hosts[i].Sent.Bytes
		if h.counters != nil {
			sent := &h.counters.Messages
			c.Lookup, c.Maintenance = sent[overlay.ClassLookup].Load(), sent[overlay.ClassMaintenance].Load()
			c.StoreRing, c.StoreGroup = sent[overlay.ClassStoreRing].Load(), sent[overlay.ClassStoreGroup].Load()
			c.Scheme = h.counters.Scheme.Read()
		}
	}
	m.collector.Sample(m.tb.now(), all)
	return stats
}

// samplePhases takes a sample at each boundary of a phase, until ctx ends.
func (m *meter) samplePhases(ctx context.Context) {
	select {
	case <-m.began:
	case <-ctx.Done():
	}
	for {
		m.mu.Lock()
		at, ok := m.collector.NextSample()
		m.mu.Unlock()
		if !ok || sleep(ctx, at-m.tb.now()) != nil {
			return
		}
		m.sample(ctx)
	}
}

func (m *meter) record(r metrics.Request, late time.Duration) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.collector.Record(r)
	_ = m.driverLate.RecordValue(min(late, time.Hour).Microseconds())
}

func (m *meter) set(name metrics.Name, value float64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.collector.Set(name, value)
}

func (m *meter) running() (hitRate float64, errors int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.collector.Running()
}

// A reading is what a meter shows at some moment.
type reading struct {
	values map[string]float64
	trust  expect.Trust
	stats  machine.Stats
	// overflows counts the packets that the WAN never got to see.
	overflows int64
}

func (m *meter) read(ctx context.Context) (r reading, err error) {
	tb := m.tb
	if r.stats, err = tb.machine.Stats(ctx); err == nil {
		r.overflows, err = tb.machine.Overflows(ctx)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	r.trust.DroppedUnasked = r.stats.Unasked + r.overflows
	if m.begun() && err == nil {
		m.readTrust(&r.trust, r.stats.Lateness.Sub(m.lateness))
	}
	for name, took := range map[metrics.Name]time.Duration{metrics.SetupStart: tb.setup.start, metrics.SetupConverge: tb.setup.converge} {
		if took > 0 {
			m.collector.Set(name, took.Seconds())
		}
	}
	tb.mu.Lock()
	tb.conductor.Measure(m.collector, r.stats.Drops, r.trust.DroppedUnasked)
	tb.mu.Unlock()
	r.values = m.collector.Values()
	return r, err
}

func (m *meter) readTrust(t *expect.Trust, wan machine.Lateness) {
	m.collector.Set(metrics.Duration, (m.tb.now() - m.at).Seconds())
	if wan.Count() > 0 {
		t.WANLateP99 = wan.Quantile(0.99).Seconds()
		m.collector.Set(metrics.WANLateP99, t.WANLateP99)
	}
	if m.driverLate.TotalCount() > 0 {
		t.DriverLateP99 = float64(m.driverLate.ValueAtQuantile(99)) / 1e6
		m.collector.Set(metrics.DriverLateP99, t.DriverLateP99)
	}
	if busy, ok := readCPU().busySince(m.cpu); ok {
		t.CPUBusy = busy
		m.collector.Set(metrics.CPUBusy, busy)
	}
}
