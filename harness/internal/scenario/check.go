package scenario

import (
	"fmt"
	"reflect"
	"regexp"
	"slices"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/caching/cacheconf"
	"github.com/ringlab/ringlab/internal/suggest"
	"github.com/ringlab/ringlab/internal/units"
)

// MaxPhases is how many phases a scenario may have.
const MaxPhases = 32

const (
	maxFaults       = 1000
	maxProgramHosts = 5000
	maxSteps        = 1000
)

// A checker handles what involves more than one key: defaults that follow from
// other values, and values that cannot go together.
type checker struct {
	*Problems
	s *Scenario
}

func (c checker) resolve() {
	if c.s.Nodes == 0 && len(c.s.Programs) == 0 {
		c.Add("nodes", "there is nothing to run; give nodes, programs or both")
		return
	}
	c.topology()
	c.ip()
	c.groups()
	c.cache()
	c.recovery()
	c.workload()
	c.programs()
	c.loads()
	c.atMost("steps", len(c.s.Steps), maxSteps)
	c.faults()
	c.phases()
}

func (c checker) atMost(key string, n, limit int) bool {
	if n > limit {
		c.Add(key, "%d are more than the limit of %d", n, limit)
	}
	return n <= limit
}

// count returns how many of the conditions hold.
func count(conditions ...bool) int {
	return len(slices.DeleteFunc(conditions, func(holds bool) bool { return !holds }))
}

func (c checker) topology() {
	t := c.s.Topology
	if count(t.BuiltIn != "", t.Matrix != "", t.Sites != nil) != 1 || t.Links != nil && t.Sites == nil {
		c.Add("topology", "want lan, world, {matrix: FILE} or {sites: [...], links: [...]}")
		return
	}
	for i, l := range t.Links {
		c.link(child("topology.links", i), l)
	}
}

func (c checker) link(path string, l Link) {
	site := func(key, name string) {
		if sites := c.s.Topology.Sites; !slices.Contains(sites, name) {
			c.Add(child(path, key), "%q is not among the sites%s", name, suggest.Hint(name, sites))
		}
	}
	switch {
	case len(l.Between) == 2 && l.From == "" && l.To == "":
		site("between.0", l.Between[0])
		site("between.1", l.Between[1])
	case l.Between == nil && l.From != "" && l.To != "":
		site("from", l.From)
		site("to", l.To)
		if l.RTT != nil {
			c.Add(child(path, "rtt"), "one direction has no round trip; give its delay")
			return
		}
	default:
		c.Add(path, "needs either between with two sites, or from and to")
	}
	if count(l.RTT != nil, l.Delay != nil) != 1 {
		c.Add(path, "needs either rtt or delay")
	}
}

func (c checker) groups() {
	g := c.s.Groups
	if g == nil || g.Share == 0 {
		return
	}
	fill := func(hosts int, which string) {
		if g.Count(hosts) == 0 {
			c.Add("groups", "%s of %s do not fill one group of %d", units.FormatShare(g.Share), which, g.Size)
		}
	}
	if w := c.s.Workload; w != nil && (w.Target != "" || w.From != "") && c.s.Clients() == nil {
		return // the workload's check names the cause
	}
	if clients := c.s.Clients(); clients != nil {
		fill(c.s.ClientHosts(), fmt.Sprintf("the %d hosts of %s", c.s.ClientHosts(), clients.Name))
	} else {
		fill(c.s.Nodes, c.cite("nodes", c.s.Nodes))
	}
}

const needsGroups = "%s needs groups, as in \"groups: {size: 5, share: 25%%}\""

func (c checker) cache() {
	cache := &c.s.Cache
	if cache.Scheme.UsesGroups() && c.s.Groups == nil {
		c.Add("cache.scheme", needsGroups, cache.Scheme)
	}
	c.schemeOptions()
	if cache.PlacesBeforehand() && c.s.Workload == nil {
		c.Add("cache.popcache.placement", "%s places replicas by the popularity in a workload, and there is none", cache.Options.PoPCache.Placement)
	}
	all := cache.Capacity
	group := cache.GroupCapacity
	switch {
	case !c.given("cache.group_capacity"):
		tenth := func(n int64) int64 { return n/10 + min(n%10, 1) }
		cache.GroupCapacity = cacheconf.Capacity{Objects: tenth(all.Objects), Bytes: tenth(all.Bytes)}
	case group.Objects > 0 && all.Objects == 0 || group.Bytes > 0 && all.Bytes == 0:
		c.Add("cache.group_capacity", "must be in the same unit, objects or bytes, as %s", c.cite("cache.capacity", all))
	case group.Objects > all.Objects || group.Bytes > all.Bytes:
		c.Add("cache.group_capacity", "is a part of %s, and cannot be larger", c.cite("cache.capacity", all))
	}
}

// schemeOptions keeps the sections of other schemes out of the resolved
// scenario, unless they were given.
func (c checker) schemeOptions() {
	cache := &c.s.Cache
	all, used := reflect.ValueOf(&cache.Options).Elem(), reflect.ValueOf(cache.Options.For(cache.Scheme))
	for _, f := range fieldsOf(all.Type()) {
		if !c.given(child("cache", f.key)) {
			all.FieldByIndex(f.Index).Set(used.FieldByIndex(f.Index))
		}
	}
	if err := cache.Options.Validate(); err != nil {
		c.Add("cache", "%v", err)
	}
}

// needsEnd reports whether a fault is meant to last to the end, and is of a kind
// that goes on making events, so that the end must be a time.
func needsEnd(f faults.Fault) bool {
	return f.For == 0 && f.When == nil && (f.Churn != nil || f.Flap != nil)
}

func (c checker) faults() {
	if !c.atMost("faults", len(c.s.Faults), maxFaults) {
		return
	}
	names := map[string]bool{}
	length, known := c.s.length()
	for i := range c.s.Faults {
		f, path := &c.s.Faults[i], child("faults", i)
		if needsEnd(*f) && known {
			f.For = max(0, length-f.At)
		}
		if !needsEnd(*f) || known { // or else the plan will check it
			c.AddFaults(f.Validate(), func(int) string { return path })
		}
		if f.Name != "" && names[f.Name] {
			c.Add(child(path, "name"), "another fault is already named %q", f.Name)
		}
		names[f.Name] = true
	}
}

var phaseName = regexp.MustCompile(`^[\pL\d][\pL\d_-]*$`)

func (c checker) phases() {
	c.atMost("phases", len(c.s.Phases), MaxPhases)
	for _, p := range c.s.Phases {
		if !phaseName.MatchString(p.Name) {
			c.Add(child("phases", p.Name), `a phase's name has only letters, digits, "-" and "_"`)
		}
	}
}
