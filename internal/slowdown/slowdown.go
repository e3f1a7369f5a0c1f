// Package slowdown converts between real time and the time of a scenario that runs
// slower than life, so that a machine can carry more hosts than it could at full
// speed (time dilation, as in DieCast, Gupta et al. 2008).
package slowdown

import (
	"fmt"
	"math"
	"strconv"
	"time"
)

// Variable gives the factor to each process of a testbed that is slowed down.
const Variable = "RINGLAB_SLOWDOWN"

// Max is the largest factor.
const Max Factor = 1000

// A Factor is the number of real seconds in one second of the scenario. Zero means 1.
type Factor int

// Parse reads a factor. Empty text is zero.
func Parse(text string) (Factor, error) {
	if text == "" {
		return 0, nil
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 || Factor(n) > Max {
		return 0, fmt.Errorf("want a whole number from 1 to %d, got %q", Max, text)
	}
	return Factor(n), nil
}

// Slows reports whether the two times differ.
func (f Factor) Slows() bool { return f > 1 }

// Ratio returns the factor as a number, which is at least 1.
func (f Factor) Ratio() float64 { return float64(max(f, 1)) }

// Real returns how long d of the scenario's time really takes. What is too long for a
// Duration becomes the longest one, so that "never" stays so.
func (f Factor) Real(d time.Duration) time.Duration {
	switch {
	case !f.Slows():
		return d
	case d > math.MaxInt64/time.Duration(f):
		return math.MaxInt64
	case d < math.MinInt64/time.Duration(f):
		return math.MinInt64
	default:
		return time.Duration(f) * d
	}
}

// Scenario returns how much of the scenario's time passes in d of real time.
func (f Factor) Scenario(d time.Duration) time.Duration {
	if !f.Slows() {
		return d
	}
	return d / time.Duration(f)
}

// Since returns how much of the scenario's time has passed since t.
func (f Factor) Since(t time.Time) time.Duration { return f.Scenario(time.Since(t)) }

// targetBusy is the share of a machine's CPU time that a run may take and still be on
// time when a fault brings a burst of work.
const targetBusy = 0.4

// For returns the least factor that brings a run down to targetBusy, given the share
// of CPU time that it takes at f.
func (f Factor) For(busy float64) Factor {
	needed := math.Ceil(f.Ratio() * busy / targetBusy)
	return min(max(Factor(needed), 1), Max)
}

// Environ returns the variables that tell a process of the factor, each as NAME=value.
func (f Factor) Environ() []string {
	if !f.Slows() {
		return nil
	}
	return []string{Variable + "=" + strconv.Itoa(int(f))}
}
