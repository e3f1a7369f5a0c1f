// Package scenario reads, checks and writes scenario files.
//
// The types are the format. One decoder and one encoder follow their tags:
//
//	key      the name in the file, then any of these options:
//	         required  it must be given
//	         positive  it must not be zero; a zero field stands for "left out"
//	         always    it is written even when zero
//	         short     a value in place of the whole mapping goes to this field
//	         only      with short: the field has no key of its own
//	         bare      with short: it is written without its key if it stands alone
//	         beside    --set adds it to a bare value, which any other key replaces
//	         extends   its keys are further keys of the earlier field with the same name
//	         inline    the keys of this struct belong to the enclosing mapping
//	         live      the path is for the Docker engine to read, and may change during a run
//	         named     a list of {name, value} structs, written as a mapping
//	         listed    with named: names whose values are all left out may be a list
//	default  the text to read when the key is left out
//	unit     share, rate, bitrate, bytes or path: how to read a number or a string
//	max      the greatest value, in the field's own notation
//	oneof    the valid values
//
// A list of strings or of whole numbers may be written as its one item. No number is negative.
//
// What depends on the topology and the hosts is checked by package plan.
package scenario

import (
	"cmp"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/caching/cacheconf"
	"github.com/ringlab/ringlab/internal/slowdown"
)

// A Scenario says what to run, what to break and what to expect.
type Scenario struct {
	// Format is the version of the file format.
	Format int `key:"format,positive" default:"1"`
	// Name defaults to the file's.
	Name        string `key:"name"`
	Description string `key:"description"`
	// Seed fixes placement, ring identifiers, faults and requests.
	Seed uint64 `key:"seed" default:"1"`
	// Nodes is the number of cache nodes.
	Nodes    int             `key:"nodes" default:"0" max:"50000"`
	Topology Topology        `key:"topology" default:"lan"`
	Network  Network         `key:"network"`
	Origin   Origin          `key:"origin"`
	Outside  Outside         `key:"outside"`
	Groups   *Groups         `key:"groups"`
	Cache    cacheconf.Cache `key:"cache"`
	// Start says how the ring comes to be.
	Start    Start     `key:"start" default:"join" oneof:"join converged"`
	Recovery *Recovery `key:"recovery"`
	Workload *Workload `key:"workload"`
	// Duration is the least time that the run lasts.
	Duration time.Duration `key:"duration"`
	Timeouts Timeouts      `key:"timeouts"`
	// Slowdown stretches every time and rate of a run with real processes.
	Slowdown slowdown.Factor `key:"slowdown,positive" max:"1000"`
	// Compose is nil once loaded, since its services are then among Programs.
	Compose  *Compose       `key:"compose"`
	Programs []Program      `key:"programs"`
	Load     []LoadSpec     `key:"load"`
	Steps    []Step         `key:"steps"`
	Faults   []faults.Fault `key:"faults"`
	Phases   []Phase        `key:"phases,named"`
	Expect   []Expectation  `key:"expect,named"`
	Hunt     *Hunt          `key:"hunt"`
	// ScenarioDir stands in for the file's own folder, in a scenario that was moved away
	// from its programs. Once loaded, it is absolute.
	ScenarioDir string `key:"scenario_dir"`

	// places says where each key that was given stands, by its path.
	places map[string]place
	dir    string
	// imported is nil unless a Compose project was named.
	imported *imported
}

// Dir returns the folder that the relative paths of commands start from.
func (s *Scenario) Dir() string { return cmp.Or(s.ScenarioDir, s.dir) }

// A Start is a way for the ring to come to be.
type Start string

// The ways to start.
const (
	StartJoin      Start = "join"      // nodes join by messages
	StartConverged Start = "converged" // nodes begin with correct tables, in the simulator
)

// A Topology is a built-in one, a matrix, or sites with links.
type Topology struct {
	BuiltIn string `key:"built_in,short,bare" oneof:"lan world"`
	// Matrix is a CSV file of round-trip times. Once loaded, it is absolute.
	Matrix  string   `key:"matrix" unit:"path"`
	Sites   []string `key:"sites"`
	Links   []Link   `key:"links"`
	Uplinks []Uplink `key:"uplinks,named,beside"`
}

// A Link joins two sites: both ways with Between, or one way with From and To.
type Link struct {
	Between []string `key:"between"`
	From    string   `key:"from"`
	To      string   `key:"to"`
	// One of RTT and Delay is set. Delay, Jitter and Loss are one way.
	RTT    *time.Duration `key:"rtt" max:"2m"`
	Delay  *time.Duration `key:"delay" max:"1m"`
	Jitter time.Duration  `key:"jitter" max:"1m"`
	Loss   float64        `key:"loss" unit:"share"`
}

// Network holds what is true of all links and hosts.
type Network struct {
	// Jitter and Loss come on top of each link's own.
	Jitter time.Duration `key:"jitter" max:"1m"`
	Loss   float64       `key:"loss" unit:"share"`
	// Reorder lets jitter change the order of packets.
	Reorder bool `key:"reorder"`
	IP      IP   `key:",inline"`
	// Access is that of every host but the origin.
	Access Access `key:",inline"`
}

// Origin is the web server behind the caches.
type Origin struct {
	// Site defaults to the topology's first.
	Site string `key:"site"`
}

// Groups says which nodes form inner rings.
type Groups struct {
	Size int `key:"size,positive" default:"5" max:"50000"`
	// Share is the part of the nodes that is in groups.
	Share     float64   `key:"share" unit:"share" default:"100%"`
	Placement Placement `key:"placement" default:"together" oneof:"together scattered"`
	// Collapse keeps the requests but starts only one node of each group,
	// which makes all of that group's.
	Collapse bool `key:"collapse"`
}

// Count returns the number of whole groups that the share of the nodes fills.
// It is 0 for nil Groups.
func (g *Groups) Count(nodes int) int {
	if g == nil {
		return 0
	}
	const rounding = 1e-9 // 100 × 0.29 is just below 29
	return int(float64(nodes)*g.Share+rounding) / g.Size
}

// A Placement says where the members of a group stand.
type Placement string

// The placements of groups.
const (
	Together  Placement = "together"  // at one site
	Scattered Placement = "scattered" // at different sites, as far as there are any
)

// Timeouts bounds the waits before and after a run.
type Timeouts struct {
	// Setup is for every node to answer and the ring to be correct.
	Setup time.Duration `key:"setup,positive" default:"2m"`
	// Repair is for the ring to be correct again after the last fault.
	Repair time.Duration `key:"repair,positive" default:"1m"`
	// Finish is for the programs that finish to do so, from time zero.
	Finish time.Duration `key:"finish,positive"`
	// Check is for each check of a load's history.
	Check time.Duration `key:"check,positive"`
	// Label is for the command of a label to end.
	Label time.Duration `key:"label,positive"`
}

// ForLabel returns Label or its default, which only scenarios with labels need.
func (t Timeouts) ForLabel() time.Duration { return cmp.Or(t.Label, 2*time.Second) }

// ForChecking returns Check or its default, which only scenarios with a load need.
func (t Timeouts) ForChecking() time.Duration { return cmp.Or(t.Check, time.Minute) }

// ForFinishing returns Finish or its default, which only such scenarios need.
func (t Timeouts) ForFinishing() time.Duration { return cmp.Or(t.Finish, 10*time.Minute) }

// A Phase is a named stretch of the run.
type Phase struct {
	Name string
	Span Span
}

// An Expectation bounds a metric. Package plan reads both texts.
type Expectation struct {
	Metric string
	Bound  string
}
