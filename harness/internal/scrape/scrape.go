// Package scrape turns programs' Prometheus pages into metrics. A counter gives its
// rise, through any restarts, and a gauge its value at the end; both are summed over
// the series and hosts that a selector covers.
package scrape

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/testbed"
)

// maxUnasked is how many metrics a result holds that no expectation names.
const maxUnasked = 500

// A Scraper is a [testbed.Source] that also reads the pages between the meter's
// samples, since what a counter gained after the last reading dies with its process.
type Scraper struct {
	tb      *testbed.Testbed
	targets []*target
	polling sync.Once

	mu sync.Mutex
	// samples and latest have an entry for each target.
	samples *metrics.Samples[state]
	latest  []state
	charts  charts
	warned  map[string]bool
}

// New adds a scraper to the testbed's meter. It returns nil if no program has a page.
func New(tb *testbed.Testbed, hosts *testbed.Local) *Scraper {
	s := &Scraper{tb: tb, samples: metrics.NewSamples[state](tb.Plan.Layout), warned: map[string]bool{}}
	var queries []metrics.Query
	for _, name := range s.asked() {
		if q, _ := name.Query(); len(q.Labels) > 0 {
			queries = append(queries, q)
		}
	}
	for _, page := range tb.Plan.Pages {
		s.targets = append(s.targets, &target{
			host: page.Host, url: page.URL, every: page.Every, client: testbed.NewHTTPClient(hosts.Machine, page.Host),
			supervisor: hosts.Host(page.Host), history: history{queries: queries}, timeout: tb.Slowdown.Real(fetchTimeout),
		})
	}
	if s.targets == nil {
		return nil
	}
	s.latest = make([]state, len(s.targets))
	tb.Meter.Add(s)
	return s
}

// asked lists the metrics that the scenario wants charted or judged.
func (s *Scraper) asked() []metrics.Name {
	names := slices.Clone(s.tb.Plan.Charted)
	for _, of := range s.watched() {
		names = append(names, of.Name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (s *Scraper) watched() []metrics.Selector {
	return slices.DeleteFunc(slices.Clone(s.tb.Plan.Layout.Watched), func(of metrics.Selector) bool {
		return !of.Name.Scraped() || of.Recorded.Name != ""
	})
}

// Sample reads every page afresh. The first call also starts the polling.
func (s *Scraper) Sample(ctx context.Context, at time.Duration) error {
	states := make([]state, len(s.targets))
	var fetches errgroup.Group
	fetches.SetLimit(32)
	for i, t := range s.targets {
		fetches.Go(func() error {
			states[i] = t.refresh(ctx)
			return nil
		})
	}
	_ = fetches.Wait()

	s.mu.Lock()
	defer s.mu.Unlock()
	s.samples.Add(at, states)
	s.latest = states
	s.charts.add(s.tb.Now(), states)
	for i, t := range s.targets {
		// One warning a program, since its hosts tend to fail alike.
		if h := s.tb.Plan.Hosts[t.host]; states[i].failure != nil && !s.warned[h.Program] && s.tb.Context().Err() == nil {
			s.warned[h.Program] = true
			s.tb.Warn("at %v the page of %s could not be scraped, so what needs that reading has no value: %v", result.Seconds(max(at, 0)), h.Name, states[i].failure)
		}
	}
	s.polling.Do(s.startPolling)
	return nil
}

// startPolling spreads the hosts' turns over their period, so that they do not all
// want the CPU at once.
func (s *Scraper) startPolling() {
	ctx := s.tb.Context()
	longest := time.Duration(0)
	for i, t := range s.targets {
		longest = max(longest, t.every)
		go func() {
			for wait := t.every * time.Duration(i+1) / time.Duration(len(s.targets)); s.tb.Sleep(ctx, wait) == nil; wait = t.every {
				now := t.refresh(ctx)
				s.mu.Lock()
				s.latest[i] = now
				s.mu.Unlock()
			}
		}()
	}
	go func() {
		for s.tb.Sleep(ctx, longest) == nil {
			s.mu.Lock()
			s.charts.add(s.tb.Now(), s.latest)
			s.mu.Unlock()
		}
	}()
}

// Values implements [testbed.Source].
func (s *Scraper) Values() metrics.Values {
	s.mu.Lock()
	defer s.mu.Unlock()
	selectors := s.watched()
	names := slices.Sorted(maps.Keys(sum(s.latest)))
	for _, name := range names[:min(len(names), maxUnasked)] {
		selectors = append(selectors, metrics.Selector{Name: name})
	}
	values := metrics.Values{}
	for _, of := range selectors {
		if value, ok := s.value(of); ok {
			values[of.String()] = value
		}
	}
	return values
}

// value has none if a host's page was needed and could not be read: a counter that
// stands still for that reason would pass for a calm one.
func (s *Scraper) value(of metrics.Selector) (total float64, ok bool) {
	first, last := s.samples.Around(of)
	for i, end := range last {
		if !of.Place.Holds(s.tb.Plan.Layout.Hosts[s.targets[i].host]) {
			continue
		}
		r, known := end.readings[of.Name]
		if end.failure != nil || r.counter && first[i].failure != nil {
			return 0, false
		}
		total += r.value
		if r.counter {
			total -= first[i].readings[of.Name].value
		}
		ok = ok || known
	}
	return total, ok
}

// sum adds up the hosts' readings.
func sum(states []state) map[metrics.Name]reading {
	totals := map[metrics.Name]reading{}
	for _, s := range states {
		for name, r := range s.readings {
			totals[name] = reading{totals[name].value + r.value, r.counter}
		}
	}
	return totals
}
