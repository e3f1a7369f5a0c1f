package testbed

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// An imageMachine is a [Machine] that has containers.
type imageMachine interface {
	// ImageHealth returns the HEALTHCHECK of a host's image, which may be empty.
	ImageHealth(host int) proc.Health
}

// healthProbe returns a probe that lasts until a host's container is healthy or unhealthy.
func (p *Programs) healthProbe(host int, check proc.Health) (func(context.Context) error, error) {
	if m, ok := p.commands.Machine.(imageMachine); ok {
		check = check.Or(m.ImageHealth(host))
	}
	if check.Args == nil {
		return nil, errors.New("its image has no HEALTHCHECK; give ready.health.run, or in a Compose file healthcheck.test")
	}
	check = check.Or(proc.DefaultHealth)
	attempt := func(ctx context.Context) error {
		ctx, cancel := context.WithTimeoutCause(ctx, p.tb.Slowdown.Real(check.Timeout), fmt.Errorf("it did not end within %v", check.Timeout))
		defer cancel()
		return p.commands.Inside(true).probeCommand(ctx, host, check.Args)
	}
	return func(ctx context.Context) error {
		began := time.Now()
		w := healthWatch{
			check: check, attempt: attempt, sleep: p.tb.Sleep, frozen: p.hosts.Host(host).disturbed,
			age: func() time.Duration { return p.tb.Slowdown.Since(began) },
		}
		return w.await(ctx)
	}, nil
}

// A healthWatch follows the engine's schedule. To check sooner would save time, but
// would find PostgreSQL's image healthy while its temporary first server runs.
type healthWatch struct {
	check   proc.Health
	attempt func(context.Context) error
	sleep   func(context.Context, time.Duration) error
	// age is the time since the container started.
	age    func() time.Duration
	frozen func() bool
}

func (w healthWatch) await(ctx context.Context) error {
	starting := func() bool { return w.age() < w.check.StartPeriod }
	for failures := 0; ; {
		pause := w.check.Interval
		if starting() {
			pause = w.check.StartInterval
		}
		if err := w.sleep(ctx, pause); err != nil {
			return err
		}
		excused := starting() || w.frozen()
		err := w.attempt(ctx)
		if err == nil {
			return nil
		}
		if excused || w.frozen() {
			continue
		}
		if failures++; failures >= w.check.Retries {
			return fmt.Errorf("its health check has used up its retries (%d): %w", failures, err)
		}
	}
}
