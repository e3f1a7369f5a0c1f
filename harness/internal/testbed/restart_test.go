package testbed

import (
	"slices"
	"testing"
	"time"
)

func TestBackoffDoublesUntilAProcessLasts(t *testing.T) {
	var b backoff
	var delays []int64
	for _, lasted := range append(make([]time.Duration, 12), 10*time.Second, 3*time.Second) {
		b.add(lasted)
		delays = append(delays, b.delay.Milliseconds())
	}
	if want := []int64{100, 200, 400, 800, 1600, 3200, 6400, 12800, 25600, 51200, 60000, 60000, 100, 200}; !slices.Equal(delays, want) {
		t.Errorf("got the delays %v, want %v", delays, want)
	}
	if b.ends != 14 || b.proof() != 6*time.Second {
		t.Errorf("got %d ends and a proof of %v", b.ends, b.proof())
	}
}
