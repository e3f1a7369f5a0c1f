package testbed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/ringlab/ringlab/harness/internal/hostlog"
	"github.com/ringlab/ringlab/harness/internal/plan"
)

// attemptTimeout bounds one try of a readiness check, unless that is a command.
const attemptTimeout = 5 * time.Second

// probe returns the readiness check of a process that is about to start. It is
// good until ctx ends.
func (c Commands) probe(ctx context.Context, host int, check *plan.Ready) func(context.Context) error {
	timeout := min(check.Timeout, attemptTimeout)
	var attempt func(context.Context) error
	switch {
	case check.TCP != 0:
		attempt = func(ctx context.Context) error { return c.probePort(ctx, host, check.TCP) }
	case check.HTTP != "":
		client := NewHTTPClient(c.Machine, host)
		attempt = func(ctx context.Context) error { return Get(ctx, client, check.HTTP, io.Discard) }
	case check.Run != nil:
		timeout = check.Timeout
		attempt = func(ctx context.Context) error { return c.Inside(check.Inside).probeCommand(ctx, host, check.Run) }
	default:
		attempt = probeLog(ctx, c.Log(host), check.Log)
	}
	return func(ctx context.Context) error {
		ctx, cancel := context.WithTimeout(ctx, c.Slowdown.Real(timeout))
		defer cancel()
		return attempt(ctx)
	}
}

// probePort tries all addresses, since a program may listen on only one. The first
// failure is the one to report: the kernel may have no IPv6.
func (c Commands) probePort(ctx context.Context, host, port int) (first error) {
	loopback := []netip.Addr{netip.AddrFrom4([4]byte{127, 0, 0, 1})}
	for _, address := range slices.Concat(loopback, c.Plan.WAN.Stack.Addresses(host), []netip.Addr{netip.IPv6Loopback()}) {
		conn, err := c.Machine.Dial(ctx, host, "tcp", netip.AddrPortFrom(address, uint16(port)).String())
		if err == nil {
			return conn.Close()
		}
		first = cmp.Or(first, err)
	}
	return first
}

func (c Commands) probeCommand(ctx context.Context, host int, args []string) error {
	output, exit, err := c.Run(ctx, host, args)
	if err == nil && exit.Code != 0 {
		return fmt.Errorf("%v: %s", exit, hostlog.LastLines(output, 1))
	}
	return err
}

// probeLog looks only at what is printed from now on, not at earlier instances' lines.
func probeLog(ctx context.Context, log *hostlog.Log, text string) func(context.Context) error {
	var printed atomic.Bool
	finder := hostlog.NewFinder(text)
	log.Watch(ctx, func(piece []byte) {
		if !printed.Load() && finder.Next(piece) {
			printed.Store(true)
		}
	})
	return func(context.Context) error {
		if !printed.Load() {
			return fmt.Errorf("it has not printed %q", text)
		}
		return nil
	}
}

// NewHTTPClient returns a client on a host that keeps no connection between requests,
// so that none leads to a process which has been restarted since.
func NewHTTPClient(m Machine, host int) http.RoundTripper {
	return &http.Transport{DisableKeepAlives: true, DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
		return m.Dial(ctx, host, network, address)
	}}
}

// MaxPage is the most that Get copies.
const MaxPage = 4 << 20

// Get copies the body of a successful answer to w.
func Get(ctx context.Context, client http.RoundTripper, url string, w io.Writer) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return err
	}
	response, err := client.RoundTrip(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusBadRequest {
		return errors.New(url + " answers " + response.Status)
	}
	_, err = io.Copy(w, io.LimitReader(response.Body, MaxPage))
	return err
}
