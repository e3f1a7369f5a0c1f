package proxy

import (
	"testing"

	"github.com/ringlab/ringlab/node/internal/peer"
)

func TestASlowdownStretchesTheServersTimeouts(t *testing.T) {
	p := New(Config{Peer: &peer.Peer{Config: peer.Config{Slowdown: 100}}})
	if s := p.NewServer(p); s.ReadHeaderTimeout != 100*headerTimeout || s.IdleTimeout != 100*idleTimeout {
		t.Errorf("a header may take %v, and a connection may idle for %v", s.ReadHeaderTimeout, s.IdleTimeout)
	}
}
