package proxy

import (
	"encoding/json"
	"io"
	"net/http"

	"github.com/ringlab/ringlab/internal/nodeapi"
	"github.com/ringlab/ringlab/node/internal/stats"
)

// ServeAdmin serves the node's own pages and nothing else.
func (p *Proxy) ServeAdmin(w http.ResponseWriter, r *http.Request) {
	if !p.allows(r) {
		p.refuse(w, http.StatusForbidden, "this client's network is not allowed; see --allow")
	} else if !p.serveOwn(w, r) {
		http.NotFound(w, r)
	}
}

// serveOwn reports whether r was for one of the node's own pages.
func (p *Proxy) serveOwn(w http.ResponseWriter, r *http.Request) bool {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		return false
	}
	switch r.URL.Path {
	case nodeapi.HealthPath:
		_, _ = io.WriteString(w, "ok\n")
	case nodeapi.RingPath:
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(p.Peer.View())
	case nodeapi.MetricsPath:
		w.Header().Set("Content-Type", stats.ContentType)
		p.Peer.Stats.WriteText(w)
	default:
		return false
	}
	return true
}
