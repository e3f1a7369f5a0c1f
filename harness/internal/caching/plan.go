// Package caching is what real and simulated cache nodes share: how each is set up,
// which ones are there, and what ring they should form. The packages below it hold
// the workloads, the origin, the metrics, and the system of real nodes.
package caching

import (
	"net/netip"
	"strings"
	"sync"

	"github.com/ringlab/ringlab/harness/internal/caching/cacheconf"
	"github.com/ringlab/ringlab/harness/internal/caching/origin"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/internal/nodeapi"
	"github.com/ringlab/ringlab/internal/overlay"
	"github.com/ringlab/ringlab/internal/overlay/schemes"
)

// A Plan adds to a plan what follows from the caching scheme.
type Plan struct {
	*plan.Plan
	// Replicas returns nil unless replicas are placed beforehand. The first call
	// may take seconds.
	Replicas func() *Replicas

	byDistance func() [][]int32
}

// NewPlan wraps a plan.
func NewPlan(p *plan.Plan) *Plan {
	wrapped := &Plan{Plan: p}
	wrapped.Replicas = sync.OnceValue(wrapped.place)
	wrapped.byDistance = sync.OnceValue(wrapped.rankCaches)
	return wrapped
}

// URLOf returns the address of an object at the origin.
func (p *Plan) URLOf(o origin.Object) string {
	at, _ := p.Origin()
	return o.URL(p.Hosts[at].Address)
}

// KeyOf returns the key by which nodes know an object.
func (p *Plan) KeyOf(o origin.Object) overlay.Key { return overlay.KeyOf(p.URLOf(o)) }

// Member returns a cache node as the rings know it.
func (p *Plan) Member(node int) overlay.Member {
	h := p.Hosts[node]
	m := overlay.Member{Peer: overlay.Peer{ID: overlay.ID(h.RingID), Addr: netip.AddrPortFrom(h.Address, nodeapi.PeerPort)}}
	if p.Scenario.Cache.Scheme.UsesGroups() {
		m.Group = h.Group
	}
	return m
}

// Proxy returns the node that all others ask, if the scheme has one.
func (p *Plan) Proxy() (node int, ok bool) {
	scheme := p.Scenario.Cache.Scheme
	return 0, scheme == schemes.Central || scheme == schemes.Subway
}

// NodeConfig returns how a cache node is set up on any runtime.
func (p *Plan) NodeConfig(node int, seeds []netip.AddrPort) schemes.Config {
	m := p.Member(node)
	cache := p.Scenario.Cache
	c := schemes.Config{Scheme: cache.Scheme, Options: cache.Options.For(cache.Scheme)}
	c.Config = overlay.Config{
		Self: m.Peer, Seeds: seeds, Group: p.Hosts[node].Group,
		Capacity: cache.Capacity, GroupCapacity: cache.GroupCapacity,
		RoutePuts: cache.Put == cacheconf.PutRouted,
	}
	if proxy, ok := p.Proxy(); ok {
		c.Options.Proxy.Address = p.Member(proxy).Addr
	}
	switch c.Scheme {
	case schemes.PoPCache:
		c.Options.PoPCache.Assigned = p.assigned(node)
	case schemes.Community:
		c.Group = strings.Trim(c.Group+","+strings.Join(p.Hosts[node].Communities, ","), ",")
	default:
	}
	return c
}
