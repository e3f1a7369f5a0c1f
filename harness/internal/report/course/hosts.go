package course

import (
	"cmp"
	"slices"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/internal/units"
)

// A State is something that is true of a host for a time. One with none is up.
type State int

// The states. Of those that faults cause, a later one hides an earlier one.
const (
	Labelled State = iota
	Impaired
	CutOff
	Frozen
	Down
)

// A Stretch is the time that a host spent in a state.
type Stretch struct {
	From, To result.Seconds
	State    State
	// Name is the label, or a word or two for the state.
	Name string
	// Fault is the name of its cause. It is empty for a label.
	Fault string
}

// Stretches returns those of a host, in the order of their starts.
func (c *Course) Stretches(host string) []Stretch { return c.stretches[host] }

// Traffic returns the packets that a fault hit, or nil if it is not one of the network.
func (c *Course) Traffic(fault string) *result.Traffic { return c.traffic[fault] }

// At returns the stretches of a host that hold a time, the gravest first.
func (c *Course) At(host string, t result.Seconds) (found []Stretch) {
	for _, s := range c.stretches[host] {
		if s.From <= t && t <= s.To {
			found = append(found, s)
		}
	}
	slices.SortStableFunc(found, func(a, b Stretch) int { return cmp.Compare(b.State, a.State) })
	return found
}

// Hit returns the hosts that a fault singled out, in the order in which it did.
func (c *Course) Hit(fault string) (hosts []string) {
	if t := c.traffic[fault]; t != nil {
		return t.Hit()
	}
	seen := map[string]bool{"": true}
	for _, e := range c.Timeline {
		if e.Fault == fault && e.Effect != result.Triggered && !seen[e.Host] {
			seen[e.Host] = true
			hosts = append(hosts, e.Host)
		}
	}
	return hosts
}

// maxStretches bounds the work for a link that flaps between thousands of hosts.
const maxStretches = 1_000_000

// A cause tells apart the stretches that one host can be in at once.
type cause struct {
	host  string
	state State
	name  string
}

// A follower pairs the starts and the ends in a timeline.
type follower struct {
	*Course
	open map[cause]Stretch
	// faultEnds has, by name, when each fault was over.
	faultEnds map[string]result.Seconds
	count     int
}

func (c *Course) followHosts() {
	c.stretches = map[string][]Stretch{}
	c.traffic = map[string]*result.Traffic{}
	f := follower{Course: c, open: map[cause]Stretch{}, faultEnds: map[string]result.Seconds{}}
	for _, fault := range c.Faults {
		f.faultEnds[fault.Name] = c.FaultEnd(fault)
	}
	for _, e := range c.Timeline {
		if e.Traffic != nil {
			c.traffic[e.Fault] = e.Traffic
		}
		if f.count < maxStretches {
			f.take(e)
		}
	}
	for key := range f.open {
		f.closeUnended(key, c.End)
	}
	for _, list := range c.stretches {
		slices.SortFunc(list, func(a, b Stretch) int {
			return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.State, b.State), cmp.Compare(a.Name, b.Name), cmp.Compare(a.Fault, b.Fault))
		})
	}
}

func (f *follower) take(e result.Entry) {
	switch t := f.traffic[e.Fault]; {
	case e.Effect == result.Triggered:
	case e.Effect == result.Labelled:
		f.step(cause{e.Host, Labelled, e.Label}, e.Label, e)
	case e.Effect == faults.EffectPause:
		f.step(cause{e.Host, Frozen, ""}, "frozen", e)
	case e.Effect == faults.EffectCrash || e.Effect == faults.EffectLeave || e.Effect == faults.EffectAbsent:
		f.step(cause{e.Host, Down, ""}, "down", e)
	case e.Effect == faults.EffectPowerLoss:
		f.step(cause{e.Host, Down, ""}, "no power", e)
	case e.Effect == faults.EffectDisk:
		f.step(cause{e.Host, Impaired, e.Fault}, "disk fault", e)
	case e.Effect == faults.EffectClock:
		f.step(cause{e.Host, Impaired, e.Fault}, "clock "+signed(time.Duration(e.By)), e)
	case e.Effect == faults.EffectThrottle:
		f.step(cause{e.Host, Impaired, e.Fault}, units.FormatNumber(e.CPUs)+" CPUs", e)
	case e.Host != "":
		f.step(cause{e.Host, Impaired, string(e.Effect)}, string(e.Effect), e)
	case t != nil && t.Blocked:
		for _, host := range t.Hit() {
			f.step(cause{host, CutOff, e.Fault}, "cut off", e)
		}
	case t != nil:
		for _, host := range t.Hit() {
			f.step(cause{host, Impaired, e.Fault}, "impaired", e)
		}
	}
}

func signed(d time.Duration) string {
	if d < 0 {
		return units.FormatDuration(d)
	}
	return "+" + units.FormatDuration(d)
}

// step begins or ends a stretch. The timeline has only what changed for a process, so
// it lacks the start of a late join, and either end of a pause while the host was down.
func (f *follower) step(key cause, name string, e result.Entry) {
	s, isOpen := f.open[key]
	switch {
	case !e.End:
		if isOpen {
			f.closeUnended(key, e.At)
		}
		f.open[key] = Stretch{From: e.At, State: key.state, Name: name, Fault: e.Fault}
	case isOpen:
		f.close(key, s, e.At)
	default:
		f.close(key, Stretch{From: f.lastStart(key.host), State: key.state, Name: name, Fault: e.Fault}, e.At)
	}
}

// lastStart returns when a host last came back, or zero.
func (f *follower) lastStart(host string) result.Seconds {
	for _, s := range slices.Backward(f.stretches[host]) {
		if s.State == Down {
			return s.To
		}
	}
	return 0
}

// closeUnended ends a stretch that has no end in the timeline.
func (f *follower) closeUnended(key cause, latest result.Seconds) {
	s := f.open[key]
	if end, known := f.faultEnds[s.Fault]; known && s.State == Frozen {
		latest = max(min(latest, end), s.From)
	}
	f.close(key, s, latest)
}

func (f *follower) close(key cause, s Stretch, at result.Seconds) {
	s.To = at
	f.stretches[key.host] = append(f.stretches[key.host], s)
	f.count++
	delete(f.open, key)
}
