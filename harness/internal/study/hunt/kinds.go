package hunt

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/study/hunt/record"
	"github.com/ringlab/ringlab/internal/suggest"
)

// A kind says how to make up faults of one kind.
type kind struct {
	name string
	// weight is how often it is drawn. Those that make a system change its roles weigh most.
	weight int
	harm   harm
	// instant is true if it takes no time, and directed if it can hit one direction alone.
	instant, directed bool
	// levels is the number of its settings, if it has any. Those that a program may rightly
	// die of come after them, and are used only where the kind is named.
	levels, harshLevels int
	// privileged is true if a machine may not allow it.
	privileged bool
	// suits, unless nil, tells the hosts that it can hit, which needs puts into words.
	suits func(*plan.Plan, int) bool
	needs string
	// plainer, unless empty, names a kind that does much the same and is easier to follow.
	plainer string
	// onRequest, unless empty, is why it is used only where it is named.
	onRequest string
	describe  func(resolved) faults.Fault
}

// A harm is how a kind counts towards the hosts that are down.
type harm int

const (
	degrades    harm = iota // its targets go on working
	stops                   // they are down
	stopsInTurn             // one of them is
	cutsOff                 // they run, but count as down
	hitsOrigin              // it has no targets
)

func ofProgram(p *plan.Plan, host int) bool { return p.Hosts[host].Program != "" }

func behindNAT(p *plan.Plan, host int) bool {
	return ofProgram(p, host) && p.ProgramOf(host).NAT != nil
}

// level returns the setting that a fault has picked.
func level[T any](r resolved, settings ...T) T { return settings[r.Level] }

const ms = time.Millisecond

var kinds = []kind{
	{name: "crash", weight: 10, harm: stops, describe: func(r resolved) faults.Fault {
		return faults.Fault{Crash: &r.targets}
	}},
	{name: "leave", plainer: "crash", weight: 2, harm: stops, describe: func(r resolved) faults.Fault {
		return faults.Fault{Leave: &r.targets}
	}},
	{name: "restart", weight: 4, harm: stops, instant: true, describe: func(r resolved) faults.Fault {
		return faults.Fault{Restart: &faults.Restart{Targets: r.targets}}
	}},
	{name: "rolling_restart", plainer: "crash", weight: 1, harm: stopsInTurn, describe: func(r resolved) faults.Fault {
		return faults.Fault{RollingRestart: &faults.RollingRestart{Targets: r.targets}}
	}},
	{name: "pause", weight: 6, harm: stops, describe: func(r resolved) faults.Fault {
		return faults.Fault{Pause: &r.targets}
	}},
	{name: "churn", plainer: "crash", weight: 1, harm: stops, levels: 2, describe: func(r resolved) faults.Fault {
		mean := max(tick, (r.For / level[time.Duration](r, 3, 8)).Round(tick))
		return faults.Fault{Churn: &faults.Churn{Session: mean, Downtime: mean, Targets: r.targets}}
	}},
	{name: "power_loss", plainer: "crash", weight: 4, harm: stops, levels: 2, describe: func(r resolved) faults.Fault {
		return faults.Fault{PowerLoss: &faults.PowerLoss{Targets: r.targets, Keep: level(r, 0, 0.5)}}
	}},
	{
		name: "disk", weight: 3, harm: cutsOff, levels: 2, harshLevels: 2, suits: (*plan.Plan).HasDisk, needs: "a program with a disk",
		describe: func(r resolved) faults.Fault {
			disk := level(r, faults.Disk{Delay: 50 * ms}, faults.Disk{Delay: 1000 * ms}, faults.Disk{Full: true}, faults.Disk{Errors: 0.1})
			disk.Targets = r.targets
			return faults.Fault{Disk: &disk}
		},
	},
	{name: "clock", weight: 2, levels: 4, privileged: true, describe: func(r resolved) faults.Fault {
		return faults.Fault{Clock: &faults.Clock{By: level(r, 5*time.Second, -5*time.Second, time.Hour, -time.Hour), Targets: r.targets}}
	}},
	{name: "throttle", weight: 2, levels: 2, privileged: true, describe: func(r resolved) faults.Fault {
		return faults.Fault{Throttle: &faults.Throttle{CPUs: level(r, 0.05, 0.01), Targets: r.targets}}
	}},
	{name: "partition", weight: 20, harm: cutsOff, directed: true, describe: func(r resolved) faults.Fault {
		return faults.Fault{Partition: r.partition()}
	}},
	{name: "outage", weight: 2, harm: cutsOff, describe: func(r resolved) faults.Fault {
		return faults.Fault{Outage: &r.targets}
	}},
	{name: "flap", plainer: "partition", weight: 2, harm: cutsOff, directed: true, levels: 3, describe: func(r resolved) faults.Fault {
		return faults.Fault{Flap: &faults.Flap{Down: level(r, 200*ms, 1000*ms, 3000*ms), Up: 500 * ms, Traffic: r.traffic()}}
	}},
	{name: "delay", weight: 3, directed: true, levels: 3, describe: func(r resolved) faults.Fault {
		by := level(r, 50*ms, 200*ms, 1000*ms)
		return faults.Fault{Delay: &faults.Delay{By: by, Jitter: by / 2, Traffic: r.traffic()}}
	}},
	{name: "loss", weight: 3, directed: true, levels: 3, describe: func(r resolved) faults.Fault {
		return faults.Fault{Loss: &faults.Loss{Rate: level(r, 0.05, 0.2, 0.5), Traffic: r.traffic()}}
	}},
	{name: "duplicate", weight: 1, directed: true, levels: 2, describe: func(r resolved) faults.Fault {
		return faults.Fault{Duplicate: &faults.Chance{Rate: level(r, 0.1, 0.5), Traffic: r.traffic()}}
	}},
	{name: "reorder", weight: 1, directed: true, levels: 2, describe: func(r resolved) faults.Fault {
		return faults.Fault{Reorder: &faults.Reorder{Rate: 0.25, By: level(r, 50*ms, 500*ms), Traffic: r.traffic()}}
	}},
	{name: "corrupt", weight: 1, directed: true, levels: 2, describe: func(r resolved) faults.Fault {
		return faults.Fault{Corrupt: &faults.Chance{Rate: level(r, 0.02, 0.2), Traffic: r.traffic()}}
	}},
	{name: "bandwidth", weight: 1, directed: true, levels: 2, describe: func(r resolved) faults.Fault {
		return faults.Fault{Bandwidth: &faults.Bandwidth{BitsPerSecond: level[int64](r, 1e6, 1e5), Traffic: r.traffic()}}
	}},
	{name: "mtu", weight: 1, directed: true, levels: 2, describe: func(r resolved) faults.Fault {
		return faults.Fault{MTU: &faults.MTU{Limit: 1280, Silent: level(r, false, true), Traffic: r.traffic()}}
	}},
	{name: "dns", weight: 1, levels: 3, suits: ofProgram, needs: "a program", describe: func(r resolved) faults.Fault {
		return faults.Fault{DNS: &faults.DNS{Answer: level(r, faults.ServFail, faults.NXDomain, faults.NoAnswer), Targets: r.targets}}
	}},
	{name: "reject", weight: 2, harm: cutsOff, directed: true, describe: func(r resolved) faults.Fault {
		return faults.Fault{Reject: new(r.traffic())}
	}},
	{name: "reset", weight: 2, instant: true, privileged: true, describe: func(r resolved) faults.Fault {
		return faults.Fault{Reset: new(r.traffic())}
	}},
	{name: "rebind", weight: 2, instant: true, suits: behindNAT, needs: "a host behind a NAT", describe: func(r resolved) faults.Fault {
		return faults.Fault{Rebind: &r.targets}
	}},
	{
		name: "origin", weight: 1, harm: hitsOrigin, levels: 2, onRequest: "no cache can serve a miss without the origin",
		describe: func(r resolved) faults.Fault {
			return faults.Fault{Origin: level(r, &faults.Origin{Delay: time.Second}, &faults.Origin{Down: true})}
		},
	},
}

// kindNamed returns nil if there is none.
func kindNamed(name string) *kind {
	if i := slices.IndexFunc(kinds, func(k kind) bool { return k.name == name }); i >= 0 {
		return &kinds[i]
	}
	return nil
}

// Kinds lists the kinds of fault that a hunt can make.
func Kinds() (names []string) {
	for _, k := range kinds {
		names = append(names, k.name)
	}
	return names
}

// chooseKinds settles on the named kinds or, without names, on all that can be used. It
// returns each kind that was in question.
func (sp *space) chooseKinds(named []string, refusal func(*kind, *plan.Plan) error) (listed []record.Kind, _ error) {
	for _, name := range named {
		if kindNamed(name) == nil {
			return nil, fmt.Errorf("a hunt makes no fault of the kind %q%s", name, suggest.Hint(name, Kinds()))
		}
	}
	for _, k := range kinds {
		if slices.Contains(named, k.name) {
			k.levels += k.harshLevels
		} else if named != nil {
			continue
		}
		why := sp.whyUnusable(&k, refusal)
		switch {
		case why != "" && named != nil:
			return nil, fmt.Errorf("%s cannot be used: %s", k.name, why)
		case why == "" && named == nil && k.onRequest != "":
			why = k.onRequest + "; name it to have it"
		case why == "":
			sp.kinds = append(sp.kinds, &k)
		}
		listed = append(listed, record.Kind{Name: k.name, Tally: record.Tally{}, LeftOut: why})
	}
	if sp.kinds == nil {
		return nil, errors.New("no kind of fault can be used")
	}
	return listed, nil
}

// whyUnusable tries a kind out on the plan and the runtime, which know best what they refuse.
func (sp *space) whyUnusable(k *kind, refusal func(*kind, *plan.Plan) error) string {
	hosts := sp.suiting(k)
	if len(hosts) == 0 {
		return "it needs " + k.needs
	}
	p, err := sp.plan(sp.example(k, hosts[0]))
	if err == nil {
		err = refusal(k, p)
	}
	if err == nil {
		return ""
	}
	// The place in the message is that of a fault which the user never wrote.
	cause := strings.Join(strings.Fields(err.Error()), " ")
	if _, rest, found := strings.Cut(cause, "faults.0"); found {
		_, cause, _ = strings.Cut(rest, ": ")
	}
	return cause
}

func (sp *space) example(k *kind, host string) schedule {
	f := fault{Kind: k.name, At: sp.start, Target: target{Hosts: []string{host}}}
	if !k.instant {
		f.For = sp.shortest
	}
	return schedule{Faults: []fault{f}}
}
