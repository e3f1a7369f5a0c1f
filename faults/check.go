package faults

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ringlab/ringlab/internal/suggest"
)

// maxDuration keeps sums of times far from overflow.
const maxDuration = 365 * 24 * time.Hour

// Validate reports what is wrong with f on any testbed. Whether its targets
// exist is for [Timeline] to say.
func (f Fault) Validate() error {
	var c checker
	c.check(f)
	return errors.Join(c.errs...)
}

// A checker gathers the errors of one fault.
type checker struct {
	index int
	errs  []error
}

func (c *checker) fail(key, format string, args ...any) {
	c.errs = append(c.errs, &Error{Fault: c.index, Key: key, Cause: fmt.Sprintf(format, args...)})
}

func (c *checker) require(ok bool, key, cause string) {
	if !ok {
		c.fail(key, "%s", cause)
	}
}

func (c *checker) duration(key string, d time.Duration) {
	c.require(d >= 0 && d <= maxDuration, key, "must be from 0 to a year")
}

func (c *checker) share(key string, share float64) {
	c.require(share >= 0 && share <= 1, key, "must be from 0 to 1")
}

func (c *checker) oneOf(key, name string, valid ...string) {
	if name != "" && !slices.Contains(valid, name) {
		c.fail(key, "unknown value %q%s", name, suggest.Hint(name, valid))
	}
}

// check checks f and returns its kind.
func (c *checker) check(f Fault) kind {
	c.duration("at", f.At)
	c.duration("for", f.For)
	var names []string
	var set []kind
	for _, k := range f.kinds() {
		names = append(names, k.name)
		if k.set {
			set = append(set, k)
		}
	}
	if len(set) == 0 {
		c.fail("", "needs a kind: one of %s", strings.Join(names, ", "))
		return kind{}
	}
	k := set[0]
	if len(set) > 1 {
		c.fail(set[1].name, "a fault has one kind, and this one is already %s; make it two faults", k.name)
	}
	if f.For == 0 && (f.Churn != nil || f.Flap != nil || f.RollingRestart != nil) {
		c.fail("for", "%s needs to know how long it lasts", k.name)
	}
	k.check(c, k.name)
	return k
}

func (t *Targets) check(c *checker, key string) {
	c.require(!slices.Contains(t.Hosts, restName), key+".hosts", `"rest" can only be a whole side of a partition, or one end of traffic`)
	for _, list := range []struct {
		key   string
		names []string
	}{{"hosts", t.Hosts}, {"site", t.Sites}, {"group", t.Groups}, {"program", t.Programs}} {
		c.require(list.names == nil || len(list.names) > 0, key+"."+list.key, "is empty, and so selects nothing")
	}
	c.require(t.Count >= 0, key+".count", "must not be negative")
	c.share(key+".share", t.Share)
	c.require(t.Count == 0 || t.Share == 0, key+".share", "give count or share, not both")
	c.require(!t.Neighbours || t.Count != 0 || t.Share != 0, key+".neighbours", "needs count or share")
}

// checkSide is check where the rest is allowed.
func (t *Targets) checkSide(c *checker, key string) {
	if t.isRest() {
		c.require(t.unrestricted(), key, "the rest cannot be narrowed down")
		return
	}
	t.check(c, key)
}

// sides checks sets of hosts of which one may be the rest.
func (c *checker) sides(key string, sides []Targets) {
	rests := 0
	for i, side := range sides {
		side.checkSide(c, fmt.Sprint(key, ".", i))
		if side.isRest() {
			rests++
		}
	}
	c.require(rests <= 1, key, "only one can be the rest")
}

func (r *Restart) check(c *checker, key string) { r.Targets.check(c, key) }

func (r *RollingRestart) check(c *checker, key string) {
	r.Targets.check(c, key)
	c.require(r.Batch >= 0, key+".batch", "must not be negative")
	c.duration(key+".downtime", r.Downtime)
}

func (ch *Churn) check(c *checker, key string) {
	ch.Targets.check(c, key)
	c.require(ch.Compress == 0 || ch.Compress >= 1e-3 && ch.Compress <= 1e6, key+".compress", "must be from 0.001 to 1000000")
	if ch.Preset != "" {
		c.oneOf(key+".preset", ch.Preset, "kad")
		c.require(ch.Session == 0 && ch.Downtime == 0 && ch.Distribution == "" && ch.Shape == 0,
			key+".preset", "a preset leaves no room for session, downtime, distribution or shape")
		return
	}
	c.require(ch.Session != 0 && ch.Downtime != 0, key, "needs session and downtime, or a preset")
	c.duration(key+".session", ch.Session)
	c.duration(key+".downtime", ch.Downtime)
	c.oneOf(key+".distribution", ch.Distribution, "exponential", "weibull", "pareto")
	switch {
	case ch.Shape == 0:
	case ch.Distribution == "weibull":
		c.require(ch.Shape >= 0.1 && ch.Shape <= 100, key+".shape", "must be from 0.1 to 100 for weibull")
	case ch.Distribution == "pareto":
		c.require(ch.Shape > 1 && ch.Shape <= 100, key+".shape", "must be above 1 for pareto to have a mean, and at most 100")
	default:
		c.fail(key+".shape", "only weibull and pareto have a shape")
	}
}

func (p *Partition) check(c *checker, key string) {
	c.require(len(p.Sides) >= 2, key+".sides", "needs two or more sides; one may be the rest")
	c.require(len(p.Sides) <= maxSides, key+".sides", fmt.Sprint("the limit is ", maxSides, " sides"))
	c.sides(key+".sides", p.Sides)
	if p.Bridge != nil {
		p.Bridge.check(c, key+".bridge")
	}
}

func (t Traffic) check(c *checker, key string) {
	t.Of.check(c, key)
	directed := t.From != nil || t.To != nil
	c.require(t.Of.isZero() || t.Between == nil && !directed, key, "select traffic by its hosts, by between, or by from and to, not in two ways")
	if t.Between != nil {
		c.require(!directed, key+".between", "give between, or from and to, not both")
		c.require(len(t.Between) == 2, key+".between", "needs exactly two sets of hosts")
		c.sides(key+".between", t.Between)
	}
	end := func(key string, this, other *Targets) {
		if this != nil {
			this.checkSide(c, key)
			c.require(!this.isRest() || other != nil && !other.isRest(), key, "the rest needs hosts at the other end")
		}
	}
	end(key+".from", t.From, t.To)
	end(key+".to", t.To, t.From)
}

func (f *Flap) check(c *checker, key string) {
	c.require(f.Down > 0 && f.Down <= maxDuration, key+".down", "must be above 0 and at most a year")
	c.require(f.Up > 0 && f.Up <= maxDuration, key+".up", "must be above 0 and at most a year")
	f.Traffic.check(c, key)
}

func (d *Delay) check(c *checker, key string) {
	c.duration(key+".by", d.By)
	c.require(d.Jitter >= 0 && d.Jitter <= max(d.By, 0), key+".jitter", "must be from 0 to the delay itself")
	d.Traffic.check(c, key)
}

func (l *Loss) check(c *checker, key string) {
	c.share(key+".rate", l.Rate)
	c.require(l.Burst == 0 || l.Burst >= 1 && l.Burst <= 1e6, key+".burst", "must be from 1 to 1000000")
	l.Traffic.check(c, key)
}

func (ch *Chance) check(c *checker, key string) {
	c.share(key+".rate", ch.Rate)
	ch.Traffic.check(c, key)
}

func (r *Reorder) check(c *checker, key string) {
	c.share(key+".rate", r.Rate)
	c.duration(key+".by", r.By)
	r.Traffic.check(c, key)
}

func (bw *Bandwidth) check(c *checker, key string) {
	c.require(bw.BitsPerSecond > 0, key+".limit", "must be above 0")
	bw.Traffic.check(c, key)
}

func (o *Origin) check(c *checker, key string) {
	c.duration(key+".delay", o.Delay)
	c.require(o.Down != (o.Delay != 0), key, "needs either delay or down")
}
