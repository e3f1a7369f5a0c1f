package testbed

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/hostlog"
)

// triggerPeriod is the pause between two polls of a label that a fault waits for.
const triggerPeriod = 100 * time.Millisecond

// A firing is a host that did what a fault waits for.
type firing struct {
	host int
	at   time.Duration
}

// watch returns a channel that gets the first firing from now until ctx ends.
func (f *Faults) watch(ctx context.Context, when *faults.When) <-chan firing {
	fired := make(chan firing, 1)
	fire := func(host int) {
		select {
		case fired <- firing{host, f.env.Now()}:
		default:
		}
	}
	hosts, err := f.env.Plan.Watched(when)
	f.env.AbortOn(err) // the dry run has found any
	pause := max(triggerPeriod, time.Duration(len(hosts))*labelSpacing/2)
	for _, host := range hosts {
		labels := f.labels.of(host, when.Hosts.Labels)
		if when.Log != "" {
			finder := hostlog.NewFinder(when.Log)
			f.env.Log(host).Watch(ctx, func(piece []byte) {
				if finder.Next(piece) && (len(labels) == 0 || slices.ContainsFunc(labels, (*hostLabel).held)) {
					fire(host)
				}
			})
			continue
		}
		go func() {
			for !slices.ContainsFunc(labels, func(label *hostLabel) bool { return f.labels.probe(ctx, label) }) {
				if f.env.Sleep(ctx, pause) != nil {
					return
				}
			}
			fire(host)
		}()
	}
	return fired
}

// neverFired says what a fault waited for in vain.
func (f *Faults) neverFired(when *faults.When, since time.Duration) string {
	stretch := fmt.Sprintf("between %v and %v", since.Round(time.Millisecond), f.env.Now().Round(time.Millisecond))
	if when.Log == "" {
		return fmt.Sprintf("never fired %s: %s", stretch, f.labels.explain(when.Hosts.Labels))
	}
	who := "no host that it watches"
	if labels := when.Hosts.Labels; labels != nil {
		who = "no host with the label " + strings.Join(labels, " or ")
	}
	return fmt.Sprintf("never fired: %s printed %q %s", who, when.Log, stretch)
}
