package plan

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// hostsOfProgram returns the numbers of a program's hosts.
func (p *Plan) hostsOfProgram(name string) (hosts []int) {
	for _, h := range p.byProgram[name] {
		hosts = append(hosts, p.byName[h.Name])
	}
	return hosts
}

// A namer works out what resolves, besides the names of hosts.
type namer struct {
	planner
	wan.Naming
	// owners has a host for each name of a host or a program, in lower case.
	owners map[string]Host
}

func (p planner) naming() wan.Naming {
	n := namer{planner: p, owners: map[string]Host{}, Naming: wan.Naming{
		Groups: map[string][]int{}, Aliases: map[string][]wan.Alias{}, Entries: map[int][]wan.HostsEntry{},
		Services: map[int]map[string]uint16{}, NoHostsFile: !p.Scenario.HasHostsFile(),
	}}
	for _, h := range p.Hosts {
		n.owners[strings.ToLower(h.Name)] = h
		n.owners[strings.ToLower(h.Program)] = h
	}
	for i, program := range p.Scenario.Programs {
		key := fmt.Sprint("programs.", i)
		hosts := p.hostsOfProgram(program.Name)
		n.addGroup(program.Name, hosts)
		n.addAliases(key, program, hosts)
		n.addServices(program, hosts)
		before := p.problems.Len()
		for _, host := range hosts {
			if p.problems.Len() == before {
				n.addEntries(key, program, host)
			}
		}
	}
	return n.Naming
}

func (n namer) addGroup(name string, hosts []int) {
	name = strings.ToLower(name)
	n.Groups[name] = append(n.Groups[name], hosts...)
}

// taken reports whether a name is that of another program, or of a host, on some networks.
func (n namer) taken(name, program string, on wan.Networks) bool {
	owner, exists := n.owners[strings.ToLower(name)]
	return exists && !strings.EqualFold(name, program) && n.networksOf(owner).Meets(on)
}

func (n namer) addAliases(key string, program scenario.Program, hosts []int) {
	check := func(key string, aliases []string, on wan.Networks) {
		for i, alias := range aliases {
			if n.taken(alias, program.Name, on) {
				n.problems.Add(fmt.Sprint(key, ".aliases.", i), "%q is already the name of a host or a program", alias)
			}
		}
	}
	own := n.networksOf(n.Hosts[hosts[0]])
	check(key, program.Aliases, own)
	for _, alias := range program.Aliases {
		n.addGroup(alias, hosts)
	}
	if program.Hostname != "" && !n.taken(program.Hostname, program.Name, own) {
		n.addGroup(program.Hostname, hosts)
	}
	for _, a := range program.Networks {
		on := n.networkSet(a.Network)
		check(key+".networks."+a.Network, a.Options.Aliases, on)
		for _, alias := range a.Options.Aliases {
			for _, host := range hosts {
				n.Aliases[alias] = append(n.Aliases[alias], wan.Alias{Host: host, Networks: on})
			}
		}
	}
}

func (n namer) addServices(program scenario.Program, hosts []int) {
	if len(program.Services) == 0 {
		return
	}
	ports := map[string]uint16{}
	for _, service := range program.Services {
		ports[service.Name] = uint16(service.Port)
	}
	for _, host := range hosts {
		n.Services[host] = ports
	}
}

// addEntries gives a host its extra_hosts, and lets its hostname stand for itself alone.
func (n namer) addEntries(key string, program scenario.Program, host int) {
	x := n.expander(host, sampleDir, n.problems)
	for _, extra := range program.ExtraHosts {
		at := key + ".extra_hosts." + extra.Name
		for _, template := range extra.Addresses {
			before := n.problems.Len()
			text := x.text(at, template)
			switch address, err := netip.ParseAddr(strings.Trim(text, "[]")); {
			case err == nil:
				n.Entries[host] = append(n.Entries[host], wan.HostsEntry{Address: address, Names: []string{extra.Name}})
			case text == "host-gateway":
				n.problems.Add(at, "no host can reach the machine; make what runs there a program, and give that the alias %s", extra.Name)
			case n.problems.Len() == before:
				n.problems.Add(at, `want an IP address, or a host's as in '{{address "db"}}', got %.60q`, text)
			}
		}
	}
	if program.Hostname == "" {
		return
	}
	short, _, _ := strings.Cut(program.Hostname, ".")
	for _, address := range n.stack().Addresses(host) {
		n.Entries[host] = append(n.Entries[host], wan.HostsEntry{Address: address, Names: slices.Compact([]string{program.Hostname, short})})
	}
}
