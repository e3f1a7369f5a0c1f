// Package proxy is the side of a node that clients see: an HTTP proxy that asks
// the peers before it asks the origin.
package proxy

import (
	"bytes"
	"encoding/json"
	"io"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/ringlab/ringlab/internal/nodeapi"
	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/node/internal/object"
	"github.com/ringlab/ringlab/node/internal/peer"
)

// A Proxy is the handler for a node's clients.
type Proxy struct {
	peer   *peer.Peer
	origin http.RoundTripper
	own    http.Handler
}

// New returns a proxy that caches among the peers of p.
func New(p *peer.Peer) *Proxy {
	own := http.NewServeMux()
	own.HandleFunc("GET "+nodeapi.HealthPath, func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "ok\n") })
	own.HandleFunc("GET "+nodeapi.RingPath, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(p.View())
	})
	return &Proxy{peer: p, own: own, origin: &http.Transport{
		DialContext:         (&net.Dialer{Timeout: 20 * time.Second}).DialContext,
		DisableCompression:  true,
		MaxIdleConnsPerHost: 8,
	}}
}

func (p *Proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch {
	case !r.URL.IsAbs():
		p.own.ServeHTTP(w, r)
	case r.Method != http.MethodGet:
		p.forward(w, r, nodeapi.Status{Forward: nodeapi.ForwardMethod}, nil)
	case r.Header.Get("Authorization") != "":
		p.forward(w, r, nodeapi.Status{Forward: nodeapi.ForwardBypass}, nil)
	default:
		p.get(w, r)
	}
}

func (p *Proxy) get(w http.ResponseWriter, r *http.Request) {
	url := r.URL.String()
	answer, found := p.peer.Lookup(r.Context(), overlay.KeyOf(url))
	status := nodeapi.Status{RingHops: answer.Hops[overlay.Outer], GroupHops: answer.Hops[overlay.Group]}
	if !answer.Server.IsZero() {
		status.Server = &answer.Server.ID
	}
	if found == nil {
		status.Forward = nodeapi.ForwardMiss
		p.forward(w, r, status, func(header http.Header, body []byte) { p.peer.Offer(answer, object.New(url, header, body)) })
		return
	}
	p.peer.Offer(answer, found)
	_, header := found.Head()
	maps.Copy(w.Header(), header)
	w.Header().Set("Content-Length", strconv.FormatInt(found.Size(), 10))
	w.Header().Add(nodeapi.StatusHeader, status.String())
	_, _ = w.Write(found.Body())
}

// forward relays the origin's answer, and hands a cacheable one to keep.
func (p *Proxy) forward(w http.ResponseWriter, r *http.Request, status nodeapi.Status, keep func(http.Header, []byte)) {
	request := r.Clone(r.Context())
	request.RequestURI = ""
	request.Header.Del("Proxy-Connection")
	response, err := p.origin.RoundTrip(request)
	if err != nil {
		w.Header().Set(nodeapi.StatusHeader, status.String())
		http.Error(w, "the origin did not answer: "+err.Error(), http.StatusBadGateway)
		return
	}
	defer response.Body.Close()
	maps.Copy(w.Header(), response.Header)
	w.Header().Add(nodeapi.StatusHeader, status.String())
	w.WriteHeader(response.StatusCode)

	var body bytes.Buffer
	var to io.Writer = w
	cacheable := keep != nil && response.StatusCode == http.StatusOK && strings.Contains(response.Header.Get("Cache-Control"), "public") &&
		response.ContentLength >= 0 && response.ContentLength <= object.MaxSize
	if cacheable {
		to = io.MultiWriter(&body, w)
	}
	if _, err := io.Copy(to, response.Body); err != nil {
		slog.Debug("a transfer broke off", "url", r.URL, "error", err)
		panic(http.ErrAbortHandler)
	}
	if cacheable {
		keep(response.Header, body.Bytes())
	}
}
