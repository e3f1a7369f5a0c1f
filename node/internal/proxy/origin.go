package proxy

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/ringlab/ringlab/internal/rawio"
	"github.com/ringlab/ringlab/node/internal/httpcache"
)

const (
	dialTimeout = 20 * time.Second
	// originTimeout is how long an origin may take to send a header, or the
	// next bytes of a body.
	originTimeout = 2 * time.Minute
)

func (p *Proxy) newTransport() *http.Transport {
	return &http.Transport{
		DialContext:            p.dialPlain,
		DialTLSContext:         p.dialTLS,
		DisableCompression:     true,
		MaxIdleConns:           256,
		MaxIdleConnsPerHost:    16,
		IdleConnTimeout:        p.Peer.Slowdown.Real(90 * time.Second),
		ResponseHeaderTimeout:  p.Peer.Slowdown.Real(originTimeout),
		MaxResponseHeaderBytes: maxHeader,
	}
}

func (p *Proxy) dial(ctx context.Context, network, address string) (net.Conn, error) {
	// Keep-alive probes would be most of an idle node's traffic.
	dialer := net.Dialer{Timeout: p.Peer.Slowdown.Real(dialTimeout), KeepAlive: -1}
	if p.GuardLocal {
		dialer.Control = refuseLocal
	}
	conn, err := dialer.DialContext(ctx, network, address)
	return rawio.Conn(conn), err
}

func (p *Proxy) dialPlain(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := p.dial(ctx, network, address)
	if err != nil {
		return nil, err
	}
	return &originConn{Conn: conn}, nil
}

// dialTLS does what net/http would, but puts an originConn above the encryption.
func (p *Proxy) dialTLS(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := p.dial(ctx, network, address)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, p.Peer.Slowdown.Real(dialTimeout))
	defer cancel()
	host, _, _ := net.SplitHostPort(address) // it has just been dialled
	secure := tls.Client(conn, &tls.Config{ServerName: host})
	if err := secure.HandshakeContext(ctx); err != nil {
		_ = conn.Close()
		return nil, err
	}
	return &originConn{Conn: secure}, nil
}

// outgoing returns the client's request, less any body, as the origin should see
// it. Its Host is that of the URL, whatever the client said, as the key is too.
func (x *exchange) outgoing(ctx context.Context) *http.Request {
	out := &http.Request{
		Method: x.r.Method, URL: x.target, Host: httpcache.Host(x.target), Header: x.r.Header.Clone(), ContentLength: x.r.ContentLength,
	}
	if out.Header["User-Agent"] == nil {
		out.Header["User-Agent"] = []string{""} // or net/http would add its own
	}
	out.Header.Add("Via", x.via(x.r.ProtoMinor))
	return out.WithContext(ctx)
}

// An upload is a request's body, which the origin may answer before its end.
type upload struct {
	io.ReadCloser
	ended atomic.Bool
}

func (u *upload) Read(b []byte) (int, error) {
	n, err := u.ReadCloser.Read(b)
	if errors.Is(err, io.EOF) {
		u.ended.Store(true)
	}
	return n, err
}

func (p *Proxy) via(minorVersion int) string { return p.vias[min(minorVersion, 1)] }

// A reply is an origin's response, with a Date and without hop-by-hop fields.
type reply struct {
	*http.Response
	// generated is when it had age zero.
	generated time.Time
	// delimited says that a body which is cut short will show as such. One that
	// ends only when the connection closes would look whole.
	delimited bool
	// codings are the transfer codings that are still on the body, as this node
	// does not know them.
	codings []string
}

func (x *exchange) ask(out *http.Request) (reply, error) {
	x.Peer.Stats.OriginRequests.Add(1)
	asked := time.Now()
	r, err := x.roundTrip(out)
	if err != nil {
		x.countOriginError(err)
		return reply{}, err
	}
	now := time.Now()
	httpcache.RemoveHopByHop(r.Header)
	httpcache.Stamp(r.Header, now)
	r.generated = now.Add(-httpcache.InitialAge(r.Header, now.Sub(asked)))
	return r, nil
}

func (x *exchange) countOriginError(err error) {
	if x.r.Context().Err() == nil {
		x.Peer.Stats.OriginErrors.Add(1)
		slog.Debug("an origin failed", "host", x.target.Host, "error", err)
	}
}

func (x *exchange) originFailed(err error) { x.fail(describe(err)) }

// describe returns what to tell a client whose origin could not be reached.
func describe(err error) (status int, reason string) {
	if errors.Is(err, errLocal) {
		return http.StatusForbidden, errLocal.Error()
	}
	if e, ok := errors.AsType[net.Error](err); ok && e.Timeout() {
		return http.StatusGatewayTimeout, "the origin did not answer in time: " + err.Error()
	}
	return http.StatusBadGateway, "the origin did not answer: " + err.Error()
}
