package run

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/ringlab/ringlab/internal/slowdown"
)

func TestTrialsFindTheLeastSlowdown(t *testing.T) {
	for name, test := range map[string]struct {
		// machines is how many of this one the scenario would keep busy at full speed.
		machines    float64
		first, want slowdown.Factor
		tried       []slowdown.Factor
	}{
		"light":                 {machines: 0.1, first: 1, want: 1, tried: []slowdown.Factor{1}},
		"busy, yet measurable":  {machines: 0.7, first: 1, want: 2, tried: []slowdown.Factor{1}},
		"lighter than it looks": {machines: 1, first: 7, want: 3, tried: []slowdown.Factor{7}},
		"saturated twice":       {machines: 5, first: 1, want: 13, tried: []slowdown.Factor{1, 3, 8}},
		"always saturated":      {machines: 100, first: 1, tried: []slowdown.Factor{1, 3, 8, 20}},
	} {
		var tried []slowdown.Factor
		got, err := chooseByTrials(test.first, func(f slowdown.Factor) (float64, error) {
			tried = append(tried, f)
			return min(test.machines/f.Ratio(), 1), nil
		})
		if got != test.want || !slices.Equal(tried, test.tried) {
			t.Errorf("%s: chose %d after %v, want %d after %v", name, got, tried, test.want, test.tried)
		}
		if test.want == 0 && (err == nil || !strings.Contains(err.Error(), "still 100% busy at --slowdown 20")) {
			t.Errorf("%s: got the error %v", name, err)
		}
	}
}

func TestAFailedTrialChoosesNothing(t *testing.T) {
	broken := errors.New("web did not start")
	got, err := chooseByTrials(2, func(slowdown.Factor) (float64, error) { return 0, broken })
	if got != 0 || !errors.Is(err, broken) || !strings.Contains(err.Error(), "--slowdown 2") {
		t.Errorf("got %d, %v", got, err)
	}
}
