package proxy

import (
	"context"
	"io"
	"net"
	"net/http"
	"slices"
	"strconv"
	"time"
)

// tunnelIdleTimeout is how long a tunnel may carry nothing either way.
const tunnelIdleTimeout = 15 * time.Minute

// tunnel answers CONNECT.
func (p *Proxy) tunnel(w http.ResponseWriter, r *http.Request) {
	port, err := strconv.ParseUint(r.URL.Port(), 10, 16)
	if err != nil || r.URL.Hostname() == "" {
		p.refuse(w, http.StatusBadRequest, "CONNECT needs a host and a port")
		return
	}
	if !slices.Contains(p.ConnectPorts, uint16(port)) {
		p.refuse(w, http.StatusForbidden, "port "+r.URL.Port()+" is not open to CONNECT; see --connect-port")
		return
	}
	server, err := p.dial(r.Context(), "tcp", r.URL.Host)
	if err != nil {
		status, reason := describe(err)
		p.refuse(w, status, reason)
		return
	}
	defer server.Close()
	p.tunnels.Add(1)
	defer p.tunnels.Done()
	client, buffered, err := http.NewResponseController(w).Hijack()
	if err != nil {
		return
	}
	defer client.Close()
	p.Peer.Stats.Tunnels.Add(1)
	if _, err := io.WriteString(client, "HTTP/1.1 200 Connection established\r\n\r\n"); err != nil {
		return
	}
	hangUp := func() {
		_ = client.Close()
		_ = server.Close()
	}
	timeout := p.Peer.Slowdown.Real(tunnelIdleTimeout)
	silence := time.AfterFunc(timeout, hangUp)
	defer silence.Stop()
	carry := func(to net.Conn, from io.Reader) {
		if _, err := io.Copy(activityWriter{to, silence, timeout}, from); err != nil {
			hangUp()
		}
		_ = to.(interface{ CloseWrite() error }).CloseWrite()
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		carry(client, server)
	}()
	// The client may have spoken without waiting for the answer.
	carry(server, io.MultiReader(io.LimitReader(buffered, int64(buffered.Reader.Buffered())), client))
	<-done
}

// AwaitTunnels waits until they have closed, or ctx ends. It complements
// http.Server.Shutdown, which loses sight of them.
func (p *Proxy) AwaitTunnels(ctx context.Context) {
	closed := make(chan struct{})
	go func() {
		p.tunnels.Wait()
		close(closed)
	}()
	select {
	case <-closed:
	case <-ctx.Done():
	}
}

// An activityWriter restarts a tunnel's idle time-out at each write.
type activityWriter struct {
	to      io.Writer
	silence *time.Timer
	timeout time.Duration
}

func (l activityWriter) Write(b []byte) (int, error) {
	l.silence.Reset(l.timeout)
	return l.to.Write(b)
}
