package slowdown

import (
	"math"
	"strconv"
	"testing"
	"time"
)

func TestRealAndScenarioUndoEachOther(t *testing.T) {
	for _, c := range []struct {
		factor         Factor
		scenario, real time.Duration
	}{
		{0, time.Second, time.Second},
		{1, time.Second, time.Second},
		{4, time.Second, 4 * time.Second},
		{4, -time.Second, -4 * time.Second},
	} {
		if got := c.factor.Real(c.scenario); got != c.real {
			t.Errorf("%v at factor %d really takes %v, want %v", c.scenario, c.factor, got, c.real)
		}
		if got := c.factor.Scenario(c.real); got != c.scenario {
			t.Errorf("a real %v at factor %d is %v, want %v", c.real, c.factor, got, c.scenario)
		}
	}
}

func TestNeverStaysNever(t *testing.T) {
	if got := Max.Real(math.MaxInt64 - 1); got != math.MaxInt64 {
		t.Errorf("the longest time became %v", got)
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"", "1", "4", "1000", "1001", "0", "-2", "2.5", "auto"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		factor, err := Parse(text)
		if err != nil || text == "" {
			return
		}
		if n, _ := strconv.Atoi(text); int(factor) != n || factor < 1 || factor > Max {
			t.Errorf("%q was read as %d", text, factor)
		}
	})
}

func TestForAimsAtTheTarget(t *testing.T) {
	for _, c := range []struct {
		had  Factor
		busy float64
		want Factor
	}{{0, 0, 1}, {1, 0.3, 1}, {1, 0.7, 2}, {8, 0.09, 2}, {5, 0.85, 11}, {Max, 1, Max}} {
		if got := c.had.For(c.busy); got != c.want {
			t.Errorf("%v busy at factor %d gives %d, want %d", c.busy, c.had, got, c.want)
		}
	}
}
