package stall

import (
	"slices"
	"testing"
	"time"
)

const ms = time.Millisecond

func at(millis int) time.Time { return time.UnixMilli(int64(millis)) }

func ticking(millis ...int) List {
	var l Log
	for _, m := range millis {
		l.Tick(at(m))
	}
	return l.stalls
}

func TestStallsOfSeveralProcesses(t *testing.T) {
	all := Merge(ticking(0, 20, 59, 859, 880, 900, 920, 1020), ticking(800, 870, 890))
	if want := (List{{at(59), at(870)}, {at(920), at(1020)}}); !slices.Equal(all, want) {
		t.Fatalf("got %v, want %v", all, want)
	}
	line := all.Timeline(func(t time.Time) time.Duration { return t.Sub(at(0)) })
	for what, tt := range map[string]struct{ got, want time.Duration }{
		"the longest":             {line.Worst(0), 811 * ms},
		"too short to meet both":  {line.Worst(49 * ms), 811 * ms},
		"long enough for both":    {line.Worst(50 * ms), 911 * ms},
		"between parts of both":   {line.Between(860*ms, 930*ms).Total(), 20 * ms},
		"between one and another": {line.Between(870*ms, 920*ms).Total(), 0},
	} {
		if tt.got != tt.want {
			t.Errorf("%s: got %v, want %v", what, tt.got, tt.want)
		}
	}
}

func TestAFullLogKeepsTheLongestStalls(t *testing.T) {
	ticks := []int{0, 5000}
	for i := range 2 * maxKept {
		ticks = append(ticks, 5050+50*i)
	}
	if l := ticking(ticks...); len(l) != maxKept || l[0].length() != 5*time.Second {
		t.Errorf("it keeps %d, the first of %v", len(l), l[0].length())
	}
}
