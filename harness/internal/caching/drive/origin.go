package drive

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"time"

	"github.com/ringlab/ringlab/harness/internal/caching"
	"github.com/ringlab/ringlab/harness/internal/caching/origin"
	"github.com/ringlab/ringlab/harness/internal/inject"
	"github.com/ringlab/ringlab/harness/internal/testbed"
	"github.com/ringlab/ringlab/internal/rawio"
)

// An Origin is the origin of a testbed, which obeys its faults.
type Origin struct {
	*origin.Server
	host   int
	server *http.Server
}

// NewOrigin returns the origin of a plan that has one. It does not serve yet.
func NewOrigin(p *caching.Plan, tb *testbed.Testbed) *Origin {
	o := &Origin{Server: origin.New(func() (delay time.Duration, refuse bool) {
		tb.Faults.Inspect(func(in *inject.Injector) { delay, refuse = in.AtOrigin() })
		return tb.Slowdown.Real(delay), refuse
	})}
	o.Ledger = p.NewLedger()
	o.host, _ = p.Origin()
	o.server = &http.Server{Handler: o.Server, ErrorLog: log.New(io.Discard, "", 0)}
	return o
}

// Serve answers on the origin's host, which the machine must have, until Close.
func (o *Origin) Serve(ctx context.Context, m testbed.Machine) error {
	listener, err := m.Listen(ctx, o.host, "tcp", ":80")
	if err != nil {
		return fmt.Errorf("start the origin: %w", err)
	}
	go func() { _ = o.server.Serve(rawio.Listener{Listener: listener}) }() // it ends with Close
	return nil
}

// Close ends all connections.
func (o *Origin) Close() { _ = o.server.Close() }
