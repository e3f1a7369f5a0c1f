// Package dns is the name server of a testbed. It knows the testbed's own names,
// says of all others that they do not exist, and never asks another server.
package dns

import (
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"

	"github.com/ringlab/ringlab/harness/internal/network/wan"
)

// ttl is short, so that a cache hides a fault for no longer than this.
const ttl = 5 * time.Second

// A zone has a network's names. All are in lower case, and end with a dot.
type zone struct {
	stack    wan.Stack
	names    []string               // of each host
	networks []wan.Networks         // of each host
	hosts    map[string][]wan.Alias // of each name
	services map[int]map[string]uint16
	// ttl is in real seconds, as caches count them.
	ttl uint32
}

// A view is the part of a zone that is on some networks.
type view struct {
	*zone
	from wan.Networks
}

func newZone(c wan.Config, names []string) *zone {
	z := &zone{stack: c.Stack, hosts: map[string][]wan.Alias{}, services: c.Naming.Services, networks: make([]wan.Networks, len(names))}
	z.ttl = uint32(c.Slowdown.Real(ttl) / time.Second)
	for host, h := range c.Hosts {
		z.networks[host] = h.Networks
	}
	add := func(name string, a wan.Alias) {
		name = dns.CanonicalName(name)
		z.hosts[name] = append(z.hosts[name], a)
	}
	for host, name := range names {
		z.names = append(z.names, dns.CanonicalName(name))
		add(name, wan.Alias{Host: host, Networks: z.networks[host]})
	}
	for name, hosts := range c.Naming.Groups {
		for _, host := range hosts {
			add(name, wan.Alias{Host: host, Networks: z.networks[host]})
		}
	}
	for name, aliases := range c.Naming.Aliases {
		for _, a := range aliases {
			add(name, a)
		}
	}
	return z
}

// seenFrom returns the names that resolve for a client.
func (z *zone) seenFrom(client netip.Addr) view {
	if host, ok := wan.HostOfAny(client.WithZone("")); ok && host < len(z.networks) {
		return view{z, z.networks[host]}
	}
	return view{zone: z}
}

// lookUp returns the hosts with a name, each once and in order.
func (v view) lookUp(name string) (hosts []int) {
	for _, a := range v.hosts[name] {
		if a.Networks.Meets(v.from) {
			hosts = append(hosts, a.Host)
		}
	}
	slices.Sort(hosts)
	return slices.Compact(hosts)
}

// answer fills in the reply to a question.
func (v view) answer(q dns.Question, reply *dns.Msg) {
	all, extra := v.records(q.Name)
	for _, r := range slices.Concat(all, extra) {
		r.Header().Ttl = v.ttl
	}
	if len(all) == 0 {
		reply.Rcode = dns.RcodeNameError
	}
	reply.Answer = slices.DeleteFunc(all, func(r dns.RR) bool { return q.Qtype != dns.TypeANY && q.Qtype != r.Header().Rrtype })
	if len(reply.Answer) > 0 {
		reply.Extra = extra
	}
}

// records returns all that a name has, and the addresses of the hosts that those point to.
func (v view) records(owner string) (all, extra []dns.RR) {
	name := dns.CanonicalName(owner)
	if name == "localhost." {
		return addressRecords(owner, netip.AddrFrom4([4]byte{127, 0, 0, 1}), netip.IPv6Loopback()), nil
	}
	if host, ok := v.reverse(name); ok && v.networks[host].Meets(v.from) {
		return []dns.RR{&dns.PTR{Hdr: header(owner, dns.TypePTR), Ptr: v.names[host]}}, nil
	}
	for _, host := range v.lookUp(name) {
		all = append(all, addressRecords(owner, v.stack.Addresses(host)...)...)
	}
	service, group := splitService(name)
	for _, host := range v.lookUp(group) {
		if port, ok := v.services[host][service]; ok {
			all = append(all, &dns.SRV{Hdr: header(owner, dns.TypeSRV), Weight: 1, Port: port, Target: v.names[host]})
			extra = append(extra, addressRecords(v.names[host], v.stack.Addresses(host)...)...)
		}
	}
	return all, extra
}

// splitService takes _SERVICE._tcp.GROUP apart, and the same with _udp. It returns
// nothing for any other name.
func splitService(name string) (service, group string) {
	labels := strings.SplitN(name, ".", 3)
	if len(labels) < 3 || !strings.HasPrefix(name, "_") || labels[1] != "_tcp" && labels[1] != "_udp" {
		return "", ""
	}
	return labels[0][1:], labels[2]
}

// reverse finds the host whose address a name below .arpa spells.
func (z *zone) reverse(name string) (host int, ok bool) {
	var text string
	if rest, ok := strings.CutSuffix(name, ".in-addr.arpa."); ok {
		text = strings.Join(reversedLabels(rest), ".")
	} else if rest, ok := strings.CutSuffix(name, ".ip6.arpa."); ok {
		var groups []string
		for digits := range slices.Chunk(reversedLabels(rest), 4) {
			groups = append(groups, strings.Join(digits, ""))
		}
		text = strings.Join(groups, ":")
	}
	address, _ := netip.ParseAddr(text)
	if spelled, _ := dns.ReverseAddr(text); spelled != name || !z.stack.Has(address) {
		return 0, false
	}
	host, ok = wan.HostOfAny(address)
	return host, ok && host < len(z.names)
}

func reversedLabels(name string) []string {
	labels := strings.Split(name, ".")
	slices.Reverse(labels)
	return labels
}

func addressRecords(owner string, addresses ...netip.Addr) (records []dns.RR) {
	for _, a := range addresses {
		if a.Is4() {
			records = append(records, &dns.A{Hdr: header(owner, dns.TypeA), A: a.AsSlice()})
		} else {
			records = append(records, &dns.AAAA{Hdr: header(owner, dns.TypeAAAA), AAAA: a.AsSlice()})
		}
	}
	return records
}

func header(owner string, kind uint16) dns.RR_Header {
	return dns.RR_Header{Name: owner, Rrtype: kind, Class: dns.ClassINET}
}
