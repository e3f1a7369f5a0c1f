package testbed

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

func TestHealthChecksFollowTheEnginesSchedule(t *testing.T) {
	const s, never = time.Second, time.Hour
	for _, test := range []struct {
		check                  proc.Health
		frozenUntil, healthyAt time.Duration
		want                   string
	}{
		{proc.Health{}, 0, 0, "[30s] true"},
		{proc.Health{}, 0, never, "[30s 1m0s 1m30s] false"},
		{proc.Health{Interval: s, Retries: 2}, 0, 2 * s, "[1s 2s] true"},
		{proc.Health{Interval: s, Retries: 2}, 0, 3 * s, "[1s 2s] false"},
		{proc.Health{Interval: s, Retries: 2}, 3 * s, never, "[1s 2s 3s 4s] false"},
		{proc.Health{StartPeriod: 12 * s, Retries: 2}, 0, never, "[5s 10s 15s 45s] false"},
	} {
		var now time.Duration
		var attempts []time.Duration
		err := healthWatch{
			check:  test.check.Or(proc.DefaultHealth),
			age:    func() time.Duration { return now },
			frozen: func() bool { return now < test.frozenUntil },
			sleep: func(_ context.Context, d time.Duration) error {
				now += d
				return nil
			},
			attempt: func(context.Context) error {
				if attempts = append(attempts, now); now < test.healthyAt {
					return errors.New("not yet")
				}
				return nil
			},
		}.await(t.Context())
		if got := fmt.Sprint(attempts, err == nil); got != test.want {
			t.Errorf("%+v: got %s", test, got)
		}
	}
}
