package plan

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/caching/workload"
	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/internal/suggest"
)

// OriginName is the name of the origin's host.
const OriginName = "origin"

// A Host is one machine of the testbed.
type Host struct {
	Name    string
	Role    faults.Role
	Address netip.Addr
	Site    string
	// Group and Program are empty for a host that belongs to none.
	Group, Program string
	// Load is empty unless the host is a client of one.
	Load string
	// InContainer is true if its program has an image or a build.
	InContainer bool
	// Communities are those of a host with clients, in the workload of that kind.
	Communities []string
	// RingID is a cache node's place on the ring.
	RingID uint64

	// program is the position of its program in the scenario, and index its
	// own among that program's hosts, or among the cache nodes.
	program, index int
	// natAddress is the public address of its NAT, if it has one.
	natAddress netip.Addr
	// address6 is zero without IPv6.
	address6 netip.Addr
}

// HasProcess reports whether the host runs something that faults can stop.
func (h Host) HasProcess() bool { return h.Role == faults.RoleNode || h.Role == faults.RoleProgram }

// Lookup returns the number of the host with a name.
func (p *Plan) Lookup(name string) (int, error) {
	if host, ok := p.byName[name]; ok {
		return host, nil
	}
	return 0, fmt.Errorf("there is no host %q%s", name, suggest.Hint(name, p.Names()))
}

// Origin returns the number of the origin's host, if there is one.
func (p *Plan) Origin() (int, bool) {
	host, ok := p.byName[OriginName]
	return host, ok
}

func (p planner) hosts() {
	p.byName = map[string]int{}
	p.byProgram = map[string][]peer{}
	p.nodes()
	for i, program := range p.Scenario.Programs {
		p.programHosts(i, program)
	}
	site := p.Topology.Sites()[0]
	if given := p.Scenario.Origin.Site; given != "" {
		site = given
		p.checkSite("origin.site", site)
	}
	p.Caches = p.spanOf(p.Scenario.Target())
	p.Clients = p.spanOf(p.Scenario.Clients())
	if p.Caches.Count > 0 {
		p.add(Host{Name: OriginName, Role: faults.RoleOrigin, Site: site})
	}
	p.loadHosts()
	p.ports()
}

func (p planner) add(h Host) {
	addresses := p.stack().Addresses(len(p.Hosts))
	h.Address = addresses[0]
	if last := addresses[len(addresses)-1]; last.Is6() {
		h.address6 = last
	}
	h.natAddress = p.placeBehindNAT(h)
	p.byName[h.Name] = len(p.Hosts)
	p.Hosts = append(p.Hosts, h)
	if h.Program != "" {
		p.byProgram[h.Program] = append(p.byProgram[h.Program], h.peer())
	}
}

func (p planner) checkSite(key, site string) {
	if sites := p.Topology.Sites(); !slices.Contains(sites, site) {
		p.problems.Add(key, "the topology has no site %q%s", site, suggest.Hint(site, sites))
	}
}

// nodes deals the cache nodes out to the sites, taken in a random order, so
// that each has its share. The first nodes form the groups.
func (p planner) nodes() {
	sites := p.Topology.Sites()
	p.random("placement").Shuffle(len(sites), func(i, j int) { sites[i], sites[j] = sites[j], sites[i] })
	groups := p.Scenario.Groups
	if p.Scenario.Target() != nil {
		groups = nil // they are the target's
	}
	ids := p.ringIDs()
	for i, s := range p.seats(len(ids), sites, groups) {
		p.add(Host{
			Name: fmt.Sprint("node-", i), Role: faults.RoleNode, Site: s.site, Group: s.group, Communities: s.communities, RingID: ids[s.rank], index: i,
		})
		p.Nodes++
	}
}

// A seat is the place of a host.
type seat struct {
	site, group string
	communities []string
	// rank is its position before groups are collapsed.
	rank int
}

// seats deals hosts out to the sites in turn. The first ones form the groups, unless
// these are nil.
func (p planner) seats(hosts int, sites []string, groups *scenario.Groups) (seats []seat) {
	count := groups.Count(hosts)
	turn := -1
	for i := range hosts {
		s := seat{rank: i}
		follower := false
		if count > 0 && i/groups.Size < count {
			s.group = fmt.Sprint("group-", i/groups.Size)
			follower = i%groups.Size > 0
		}
		if !follower || groups.Placement == scenario.Scattered {
			turn++
		}
		if w := p.Scenario.Workload; w != nil && w.Kind == workload.Communities {
			s.communities = workload.CommunityNames(i, hosts)
		}
		if follower && groups.Collapse {
			standIn := &seats[len(seats)-1]
			standIn.communities = slices.Compact(append(standIn.communities, s.communities...))
			continue
		}
		s.site = sites[turn%len(sites)]
		seats = append(seats, s)
	}
	return seats
}

// ringIDs returns a different identifier for each of the scenario's nodes.
func (p planner) ringIDs() []uint64 {
	r := p.random("ring")
	ids := make([]uint64, 0, p.Scenario.Nodes)
	taken := make(map[uint64]bool, p.Scenario.Nodes)
	for len(ids) < p.Scenario.Nodes {
		if id := r.Uint64(); !taken[id] {
			ids = append(ids, id)
			taken[id] = true
		}
	}
	return ids
}

func (p planner) programHosts(position int, program scenario.Program) {
	path := fmt.Sprint("programs.", position)
	sites := program.Sites
	for i, site := range sites {
		p.checkSite(fmt.Sprint(path, ".sites.", i), site)
	}
	if program.Site != "" {
		p.checkSite(path+".site", program.Site)
		sites = []string{program.Site}
	} else if sites == nil {
		sites = p.Topology.Sites()
	}
	var groups *scenario.Groups
	own := &p.Scenario.Programs[position]
	inWorkload := own == p.Scenario.Target() || own == p.Scenario.Clients()
	if inWorkload {
		groups = p.Scenario.Groups
	}
	for i, s := range p.seats(max(program.Count, 1), sites, groups) {
		h := Host{Name: program.Name, Role: faults.RoleProgram, Site: s.site, Group: s.group, Program: program.Name, program: position, index: i}
		if inWorkload {
			h.Communities = s.communities
		}
		h.InContainer = program.InContainer()
		if program.Count > 0 {
			h.Name = fmt.Sprint(program.Name, "-", i)
		}
		if program.Command == nil && !program.InContainer() {
			h.Role = faults.RoleBare
		}
		if _, taken := p.byName[h.Name]; taken {
			p.problems.Add(path+".name", "there is already a host named %q", h.Name)
		}
		p.add(h)
	}
}

// Names lists the hosts' names.
func (p *Plan) Names() []string {
	names := make([]string, len(p.Hosts))
	for i, h := range p.Hosts {
		names[i] = h.Name
	}
	return names
}

// ProgramNames lists the programs that run something.
func (p *Plan) ProgramNames() (names []string) {
	for _, program := range p.Scenario.Programs {
		if program.Command != nil || program.InContainer() {
			names = append(names, program.Name)
		}
	}
	return names
}
