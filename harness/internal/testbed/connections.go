package testbed

import "github.com/ringlab/ringlab/faults"

// Reset breaks the open TCP connections that im selects, and returns their number.
func (l *Local) Reset(im faults.Impairment) int {
	broken, err := l.Machine.Reset(l.env.ctx, im)
	l.env.AbortOn(err)
	return len(broken)
}

// Rebind has a host's NAT forget its mappings, and returns how many there were.
func (l *Local) Rebind(host int) int {
	forgotten, err := l.Machine.Rebind(l.env.ctx, host)
	l.env.AbortOn(err)
	return forgotten
}
