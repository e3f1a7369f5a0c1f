package testbed

import (
	"os"
	"strconv"
	"strings"
)

// CPUTimes are sums over the cores that this process may use, in clock ticks.
type CPUTimes struct{ Idle, Total, Cores int64 }

// ReadCPU returns those of this machine.
func ReadCPU() CPUTimes {
	stat, _ := os.ReadFile("/proc/stat") // without it, the load is unknown
	return parseCPU(string(stat), allowedCores())
}

func parseCPU(stat string, allowed func(core int) bool) (t CPUTimes) {
	// The columns are user, nice, system, idle, iowait, irq, softirq and steal.
	const columns, idle, iowait = 8, 3, 4
	for line := range strings.Lines(stat) {
		fields := strings.Fields(line)
		if len(fields) <= columns {
			continue
		}
		number, isCPU := strings.CutPrefix(fields[0], "cpu")
		if core, err := strconv.Atoi(number); !isCPU || err != nil || !allowed(core) {
			continue
		}
		t.Cores++
		for column, field := range fields[1 : 1+columns] {
			ticks, _ := strconv.ParseInt(field, 10, 64)
			t.Total += ticks
			if column == idle || column == iowait {
				t.Idle += ticks
			}
		}
	}
	return t
}

// busySince returns false if too few ticks have passed to tell.
func (t CPUTimes) busySince(earlier CPUTimes) (share float64, ok bool) {
	const leastTicks = 20
	passed := t.Total - earlier.Total
	if passed <= leastTicks*t.Cores {
		return 0, false
	}
	return 1 - float64(t.Idle-earlier.Idle)/float64(passed), true
}
