package wan

import (
	"fmt"
	"net/netip"
	"strings"
)

// Naming says what resolves in a network, besides the names of its hosts.
type Naming struct {
	// Groups has the names that stand for any number of hosts, in lower case.
	Groups map[string][]int
	// Aliases has such names that resolve only on some networks.
	Aliases map[string][]Alias
	// Entries has what comes first in a host's own /etc/hosts.
	Entries map[int][]HostsEntry
	// Services has the ports that SRV records give, by host and name of the service.
	Services map[int]map[string]uint16
	// NoHostsFile keeps the hosts' names out of /etc/hosts, so that the name
	// server is asked for them.
	NoHostsFile bool
}

// An Alias gives a host a name among those on some of its networks.
type Alias struct {
	Host     int
	Networks Networks
}

// A HostsEntry is a line of /etc/hosts.
type HostsEntry struct {
	Address netip.Addr
	Names   []string
}

// ResolverFiles returns, by name, the files in /etc that tell a resolver about a
// network whose hosts have these names.
func (c Config) ResolverFiles(names []string) map[string]string {
	divided := c.Divided()
	return map[string]string{
		"hosts":       c.hostsFile(nil, names, func(int) bool { return !divided }),
		"resolv.conf": fmt.Sprintln("nameserver", c.Stack.RouterAddresses()[0]),
		// Without this, glibc takes only a name's first address from the hosts file.
		"host.conf": "multi on\n",
	}
}

// OwnHostsFile returns a host's /etc/hosts, or false if that of ResolverFiles will do.
func (c Config) OwnHostsFile(host int, names []string) (string, bool) {
	if len(c.Naming.Entries[host]) == 0 && (c.Naming.NoHostsFile || !c.Divided()) {
		return "", false
	}
	return c.hostsFile(c.Naming.Entries[host], names, func(other int) bool { return c.Reaches(host, other) }), true
}

// hostsFile lists the entries, and the visible hosts whose names those do not take.
func (c Config) hostsFile(entries []HostsEntry, names []string, visible func(host int) bool) string {
	var b strings.Builder
	b.WriteString("127.0.0.1 localhost\n")
	if c.Stack.IPv6 {
		b.WriteString("::1 localhost\n")
	}
	b.WriteString("::1 ip6-localhost ip6-loopback\n")
	taken := map[string]bool{}
	for _, e := range entries {
		fmt.Fprintln(&b, e.Address, strings.Join(e.Names, " "))
		for _, name := range e.Names {
			taken[strings.ToLower(name)] = true
		}
	}
	for host, name := range names {
		if c.Naming.NoHostsFile || !visible(host) || taken[strings.ToLower(name)] {
			continue
		}
		for _, address := range c.Stack.Addresses(host) {
			fmt.Fprintln(&b, address, name)
		}
	}
	return b.String()
}
