package cluster

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/ringlab/ringlab/harness/internal/inject"
	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/network/forward"
	"github.com/ringlab/ringlab/harness/internal/network/tunnel"
	"github.com/ringlab/ringlab/harness/internal/testbed"
)

const (
	// ReportPeriod is how often machines are asked for news, and so the most that a
	// lost one takes with it.
	ReportPeriod = 500 * time.Millisecond
	linkTimeout  = 30 * time.Second
)

var reportCall = ipc.Method[ipc.None, report]("report")

// A report has a machine's counters.
type report struct {
	Network forward.Stats
	CPU     testbed.CPUTimes
	// Sent is by the machine's clock, as are the times of its stalls.
	Sent  time.Time
	Share shareReport
}

func (a *agent) report(ctx context.Context, _ ipc.None) (r report, err error) {
	o := a.opened.Load()
	if r.Network, err = o.Stats(ctx); err != nil {
		return r, err
	}
	if o.share != nil {
		r.Share = o.share.report()
	}
	r.CPU = testbed.ReadCPU()
	r.Sent = time.Now()
	return r, nil
}

// follow takes in the machines' reports until the cluster ends.
func (c *Cluster) follow() {
	for testbed.Sleep(c.ctx, ReportPeriod) == nil {
		c.observe()
	}
}

// Stats sums what the machines' forwarders have counted.
func (c *Cluster) Stats(context.Context) (forward.Stats, error) { return c.observe().Network, nil }

// observe sums the machines' counters, and takes in their findings. It never fails,
// since a lost machine counts with what it last said.
func (c *Cluster) observe() (all testbed.Observation) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.abort(c.each(c.fetchReport))
	for _, r := range c.latest {
		all.Network.Add(r.Network)
		all.CPU = append(all.CPU, r.CPU)
	}
	if c.linked {
		c.abort(c.unlinked())
	}
	return all
}

// fetchReport needs c.mu.
func (c *Cluster) fetchReport(machine int, a *Agent) error {
	r, err := Ask(a, reportCall, ipc.None{})
	if err != nil {
		return err
	}
	r.Network.Stalls = r.Network.Stalls.Shift(time.Since(r.Sent))
	c.latest[machine] = r
	for node, text := range r.Share.Printed {
		_, _ = c.env.Log(node).Write(text) // a log reports its own failures
	}
	if origin, ok := c.given.Origin(); ok && c.homes[origin] == machine && c.sharesServeOrigin() {
		if f := c.faults.Load(); f != nil {
			f.Inspect(func(in *inject.Injector) { in.CopyOriginCounts(r.Share.Faults) })
		}
	}
	for _, warning := range r.Share.Warnings {
		c.env.Warn("%s", warning)
	}
	for _, check := range r.Share.Checks {
		c.env.Fail(check)
	}
	if r.Share.Trouble != "" {
		return fmt.Errorf("on %s: %s", a.Name, r.Share.Trouble)
	}
	return nil
}

// unlinked returns an error if a machine is cut off from another. The caller holds c.mu.
func (c *Cluster) unlinked() error {
	for machine, r := range c.latest {
		if others := r.Network.Tunnel.Unreachable; len(others) > 0 {
			return fmt.Errorf("no packets pass between the machines %s and %s", c.agents[machine].Name, c.agents[others[0]].Name)
		}
	}
	return nil
}

// awaitLinks waits until packets flow between all machines.
func (c *Cluster) awaitLinks(ctx context.Context) error {
	ctx, cancel := c.env.Within(ctx)
	defer cancel()
	deadline := time.Now().Add(linkTimeout)
	for testbed.Sleep(ctx, tunnel.HeartbeatPeriod) == nil {
		c.observe()
		c.mu.Lock()
		err := cmp.Or(c.Err(), c.unlinked())
		c.linked = err == nil
		c.mu.Unlock()
		if err == nil || time.Now().After(deadline) {
			return err
		}
	}
	return context.Cause(ctx)
}
