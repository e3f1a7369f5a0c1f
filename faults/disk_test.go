package faults_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/ringlab/ringlab/faults"
)

var twoWithDisks = []faults.Host{
	{Name: "a", Role: faults.RoleProgram, HasDisk: true},
	{Name: "b", Role: faults.RoleProgram},
	{Name: "c", Role: faults.RoleProgram, HasDisk: true},
}

func TestEachEventOfAPowerLossNamesAllItsHosts(t *testing.T) {
	events, err := faults.Timeline(1, twoWithDisks, faults.Fault{PowerLoss: &faults.PowerLoss{Keep: 0.5}})
	if err != nil || len(events) != 3 {
		t.Fatalf("got %v, %v", events, err)
	}
	for i, e := range events {
		if e.Host != i || !slices.Equal(e.PowerCut.Hosts, []int{0, 1, 2}) || e.PowerCut.Keep != 0.5 {
			t.Errorf("got host %d with %+v", e.Host, e.PowerCut)
		}
	}
}

func TestADiskFaultPassesOverHostsWithoutOne(t *testing.T) {
	events, err := faults.Timeline(1, twoWithDisks, faults.Fault{Disk: &faults.Disk{Errors: 0.1}})
	if err != nil || len(events) != 2 || events[1].Host != 2 {
		t.Fatalf("got %v, %v", events, err)
	}
	if events[0].DiskTrouble.Seed == events[1].DiskTrouble.Seed {
		t.Error("the same operations would fail on both hosts")
	}
}

func TestWrongDiskFaults(t *testing.T) {
	for want, disk := range map[string]faults.Disk{
		"needs delay, errors or full": {},
		"from 0 to 30s":               {Delay: time.Minute},
		"disk.errors":                 {Errors: 2},
		`unknown value "fsync"`:       {Errors: 1, On: []faults.DiskOperation{"fsync"}},
		"narrows only":                {Full: true, On: []faults.DiskOperation{faults.DiskRead}},
		"b has no disk":               {Full: true, Targets: faults.Targets{Hosts: []string{"b"}}},
	} {
		if _, err := faults.Timeline(1, twoWithDisks, faults.Fault{Disk: &disk}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
