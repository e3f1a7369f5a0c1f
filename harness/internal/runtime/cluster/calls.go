package cluster

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
	"golang.org/x/sync/errgroup"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/testbed"
)

// askTimeout is how long a machine may take over a call that waits for nothing.
const askTimeout = 30 * time.Second

// An Agent is the harness's connection to one machine.
type Agent struct {
	introduction
	client *ipc.Client
	// abort ends the run.
	abort func(error)
	// lost says why the machine is given up, once it is.
	lost atomic.Pointer[error]

	mu sync.Mutex
	// roundTrips are those of pings, in microseconds.
	roundTrips *hdrhistogram.Histogram
}

// Call makes a call that may take any time.
func Call[Request, Reply any](ctx context.Context, a *Agent, method ipc.Method[Request, Reply], request Request) (Reply, error) {
	reply, err := method.Call(ctx, a.client, request)
	if errors.Is(err, ipc.ErrDisconnected) {
		return reply, a.giveUp("the connection to its agent broke")
	}
	if _, remote := errors.AsType[*ipc.RemoteError](err); remote {
		return reply, fmt.Errorf("on %s: %w", a.Name, err)
	}
	return reply, err
}

// Ask makes a call that waits for nothing, so a machine that is slow to answer is
// lost. It works on while a run that was cut short gathers what it measured.
func Ask[Request, Reply any](a *Agent, method ipc.Method[Request, Reply], request Request) (Reply, error) {
	timeout := time.AfterFunc(askTimeout, func() { _ = a.giveUp(fmt.Sprint("its agent has not answered for ", askTimeout)) })
	defer timeout.Stop()
	return Call(context.Background(), a, method, request)
}

// create is Call for a call that makes something on the machine. If ctx ends first,
// the agent makes it regardless, and undo gets it.
func create[Request, Reply any](ctx context.Context, a *Agent, method ipc.Method[Request, Reply], request Request, undo func(Reply)) (none Reply, _ error) {
	if ctx.Err() != nil {
		return none, context.Cause(ctx)
	}
	var reply Reply
	answered := make(chan error)
	go func() {
		var err error
		reply, err = Call(context.Background(), a, method, request)
		select {
		case answered <- err:
		case <-ctx.Done():
			if err == nil {
				undo(reply)
			}
		}
	}()
	select {
	case err := <-answered:
		return reply, err
	case <-ctx.Done():
		return none, context.Cause(ctx)
	}
}

// keepAlive pings the agent until the connection ends. So each end notices if the
// other falls silent, and no call waits for a lost machine for good.
func (a *Agent) keepAlive() {
	for {
		sent := time.Now()
		if _, err := Ask(a, pingCall, ipc.None{}); err != nil {
			return
		}
		a.mu.Lock()
		_ = a.roundTrips.RecordValue(time.Since(sent).Microseconds()) // Ask keeps it in range
		a.mu.Unlock()
		_ = testbed.Sleep(context.Background(), ReportPeriod/2)
	}
}

// roundTrip returns the median time of a call that does nothing.
func (a *Agent) roundTrip() time.Duration {
	a.mu.Lock()
	defer a.mu.Unlock()
	return time.Duration(a.roundTrips.ValueAtQuantile(50)) * time.Microsecond
}

// giveUp ends the run, and with the connection all calls on the machine.
func (a *Agent) giveUp(why string) error {
	if err := fmt.Errorf("the machine %s is lost: %s", a.Name, why); a.lost.CompareAndSwap(nil, &err) {
		a.abort(err)
		a.client.Close()
	}
	return *a.lost.Load()
}

// hangUp ends the agent, which is then no loss.
func (a *Agent) hangUp() {
	a.lost.CompareAndSwap(nil, &errClosed)
	a.client.Close()
}

// each calls on all machines at once, and returns the first error.
func (c *Cluster) each(call func(machine int, a *Agent) error) error {
	var group errgroup.Group
	for machine, a := range c.agents {
		group.Go(func() error { return call(machine, a) })
	}
	return group.Wait()
}

// CallAll is [Call] on every machine.
func CallAll[Request any](ctx context.Context, c *Cluster, method ipc.Method[Request, ipc.None], request Request) error {
	return c.each(func(_ int, a *Agent) error {
		_, err := Call(ctx, a, method, request)
		return err
	})
}

// AskAll is [Ask] on every machine. One that fails leaves its reply zero.
func AskAll[Reply any](c *Cluster, method ipc.Method[ipc.None, Reply]) ([]Reply, error) {
	replies := make([]Reply, len(c.agents))
	return replies, c.each(func(machine int, a *Agent) (err error) {
		replies[machine], err = Ask(a, method, ipc.None{})
		return err
	})
}
