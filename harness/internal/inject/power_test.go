package inject

import (
	"errors"
	"maps"
	"testing"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// A powerLog is a target that counts how often each host's power is cut and not restored.
type powerLog struct {
	Target
	refusal error
	cuts    map[int]int
}

func (p powerLog) CheckPower() error      { return p.refusal }
func (powerLog) LosePower(proc.PowerLoss) {}
func (p powerLog) RestorePower(host int)  { p.cuts[host]-- }

func (p powerLog) CutPower(hosts []int) {
	for _, host := range hosts {
		p.cuts[host]++
	}
}

var allLosePower = faults.Fault{For: time.Second, PowerLoss: &faults.PowerLoss{}}

func TestALossOfPowerByHandIsRefusedWhereItCannotWork(t *testing.T) {
	in, orders := playUntil(t, 0, "nodes: 3")
	refusal := errors.New("the kernel cannot drop connections")
	in.target = powerLog{Target: orders, refusal: refusal}
	if _, _, err := in.Add(0, allLosePower); !errors.Is(err, refusal) || len(in.faults) > 0 {
		t.Errorf("got the error %v and %d faults, want a refusal and none", err, len(in.faults))
	}
}

func TestAHealRestoresAllPowerWheneverItComes(t *testing.T) {
	for played := 1; played <= 6; played++ {
		in, orders := playUntil(t, 0, "nodes: 3")
		cuts := map[int]int{}
		in.target = powerLog{Target: orders, cuts: cuts}
		index, events, err := in.Add(0, allLosePower)
		if err != nil {
			t.Fatal(err)
		}
		for _, e := range events[:played] {
			in.Play(e.At, e)
		}
		in.Heal(time.Second, index)
		if maps.DeleteFunc(cuts, func(_, n int) bool { return n == 0 }); len(cuts) > 0 {
			t.Errorf("after %d events, these cuts are left by host: %v", played, cuts)
		}
	}
}
