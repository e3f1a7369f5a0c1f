package scenario

import (
	"slices"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/ringlab/ringlab/internal/suggest"
)

// An HTTPCache says how clients ask a program that is a cache: at Port, or by URL.
type HTTPCache struct {
	Port int      `key:"port,positive,short" max:"65535"`
	As   CacheUse `key:"as" oneof:"reverse proxy"`
	// URL is a template, in which {path} or {url} stands for the object.
	URL string `key:"url"`
	// Hops names the header that tells them. By default Cache-Status or Via does.
	Hops string `key:"hops"`
}

// A CacheUse is what a cache is to its clients.
type CacheUse string

// The uses. A cache that names none is a reverse proxy.
const (
	AsReverse CacheUse = "reverse" // it stands for the origin
	AsProxy   CacheUse = "proxy"   // it is given the origin's URL
)

// A Choice is how a client on a host of its own picks the host to ask.
type Choice string

// The choices. A workload that names none asks the nearest.
const (
	AskNearest Choice = "nearest"
	AskRandom  Choice = "random"
)

// Target returns the program that a workload asks, or nil if it asks cache nodes.
func (s *Scenario) Target() *Program {
	if w := s.Workload; w != nil && w.Target != "" {
		return s.program(w.Target)
	}
	if caches := s.cacheNames(); s.Nodes == 0 && len(caches) > 0 {
		return s.program(caches[0])
	}
	return nil
}

// Clients returns the program on whose hosts the workload's clients stand, or nil
// if they stand on cache nodes.
func (s *Scenario) Clients() *Program {
	if w := s.Workload; w != nil && w.From != "" {
		return s.program(w.From)
	}
	return s.Target()
}

// ClientHosts returns how many hosts have clients, before groups are collapsed.
func (s *Scenario) ClientHosts() int {
	if p := s.Clients(); p != nil {
		return max(p.Count, 1)
	}
	return s.Nodes
}

func (s *Scenario) program(name string) *Program {
	if i := slices.IndexFunc(s.Programs, func(p Program) bool { return p.Name == name }); i >= 0 {
		return &s.Programs[i]
	}
	return nil
}

func (s *Scenario) cacheNames() (names []string) {
	for _, p := range s.Programs {
		if p.Cache != nil {
			names = append(names, p.Name)
		}
	}
	return names
}

func (c checker) httpCache(key string, p Program) {
	switch cache := p.Cache; {
	case cache == nil:
	case p.Command == nil && !p.InContainer():
		c.Add(key, "there is no command that could be a cache")
	case p.Finishes:
		c.Add(key, "a cache has to keep running, so it cannot have finishes")
	case count(cache.Port != 0, cache.URL != "") != 1:
		c.Add(key, "needs either port or url")
	case cache.URL != "" && cache.As != "":
		c.Add(child(key, "as"), "goes with port; a url says by itself how to ask")
	case cache.Hops != "" && !httpguts.ValidHeaderFieldName(cache.Hops):
		c.Add(child(key, "hops"), "%.60q cannot name a header", cache.Hops)
	}
}

// target checks whom a workload asks, and from where.
func (c checker) target(w *Workload) {
	caches := c.s.cacheNames()
	target := c.s.Target()
	switch {
	case w.Target != "" && target == nil:
		c.Add("workload.target", "there is no program %q%s", w.Target, suggest.Hint(w.Target, caches))
	case target != nil && target.Cache == nil:
		c.Add("workload.target", `%s does not say how to ask it; give it a key such as "cache: {port: 8080}"`, w.Target)
	case w.Target == "" && target != nil && len(caches) > 1:
		c.Add("workload", "needs a target, since there are several caches: %s", strings.Join(caches, ", "))
	case target == nil && c.s.Nodes == 0:
		c.Add("workload", "needs cache nodes to ask, and there are none; give nodes, or a program with cache")
	case target != nil && c.s.Cache.PlacesBeforehand():
		c.Add("cache.popcache.placement", "places replicas for a workload of the cache nodes, but this one asks %s", target.Name)
	case w.From == "" && w.Ask != "":
		c.Add("workload.ask", `a client asks its own host, unless it has one of its own, as with "from: users"`)
	case w.From == "":
	case target == nil:
		c.Add("workload.from", "needs a target, since cache nodes serve only their own hosts")
	case c.s.Clients() == nil:
		c.Add("workload.from", `there is no program %q; add one without a command, as in "{name: %[1]s, count: 10}"`, w.From)
	case w.From == target.Name:
		c.Add("workload.from", "%s is the target; leave the key out for clients on its hosts", w.From)
	}
	if w.TTL%time.Second != 0 {
		c.Add("workload.ttl", "HTTP counts it in whole seconds")
	}
}

// Ages reports whether the workload's objects expire or change.
func (w *Workload) Ages() bool { return w != nil && (w.TTL > 0 || w.Updates > 0) }
