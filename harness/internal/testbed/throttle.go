package testbed

// CheckThrottle says why hosts cannot be throttled, if so.
func (l *Local) CheckThrottle() error { return l.Machine.CheckThrottle() }

// Throttle limits a host's CPU time on behalf of some faults. Zero gives it back its own limit.
func (l *Local) Throttle(host int, cpus float64, causes []int) {
	if factor := l.env.Slowdown; factor.Slows() && cpus > 0 {
		l.env.warnOnce("a throttle is not slowed: its %g real cores do the work of %.4g in the scenario's time", cpus, cpus*factor.Ratio())
	}
	l.throttled.change(l.hosts[host], causes, func() error { return l.Machine.Throttle(l.env.ctx, host, cpus) })
}

// Throttled counts the hosts that a fault held back, and the periods in which it did.
func (l *Local) Throttled(fault int) (hosts, periods int64) { return l.throttled.of(fault) }
