package cluster

import (
	"errors"
	"fmt"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// Check returns why a cluster cannot run a scenario, or nil.
func Check(s *scenario.Scenario) error {
	problems := s.Problems()
	for i, p := range s.Programs {
		for _, v := range p.Container.Volumes {
			if v.Source.From != "" && !v.Source.ReadOnly {
				problems.Add(fmt.Sprint("programs.", i, ".volumes.", v.Path),
					"the swarm runtime gives each machine a copy, so what is written there would be lost; make it read-only, or use a named volume")
			}
		}
	}
	return errors.Join(s.Within(limits(s)), problems.Err())
}

// limits returns what a cluster can run of a scenario. A new key is refused until it is
// listed here, because whatever carries it out may take for granted that the hosts
// share the harness's files, clock or kernel.
func limits(s *scenario.Scenario) scenario.Limits {
	limits := scenario.Limits{
		Runtime: "swarm",
		Only: map[string][]string{
			"": strings.Fields(`format name description seed nodes topology network origin groups cache start workload duration
				timeouts programs load steps faults phases expect hunt scenario_dir compose`),
			"topology": strings.Fields("built_in matrix sites links"),
			"network":  strings.Fields("jitter loss reorder ipv4 ipv6 mtu hosts_file up down queue discipline"),
			"programs.*": strings.Fields(`name command cpus memory count site sites env network nat ready aliases services user
				private disk files init after finishes labels scrape cache workdir stop hostname extra_hosts networks restart
				image build pull args volumes cap_add cap_drop no_new_privileges group_add read_only shm_size pids ulimits sysctls
				init_process follows_slowdown stays_up`),
			"programs.*.ready":    strings.Fields("tcp http run inside health log timeout"),
			"programs.*.labels.*": strings.Fields("run inside"),
			"programs.*.files.*":  strings.Fields("text from raw mode owner"),
			"steps.*":             strings.Fields("name at on run inside timeout retry expect record"),
			"load.*":              strings.Fields("name driver target port command options model mix keys clients sites rate at for timeout settle check"),
			"faults.*": strings.Fields(`name at when for crash leave restart rolling_restart pause join churn partition outage flap
				delay loss duplicate reorder corrupt bandwidth mtu dns reject reset rebind origin power_loss disk clock throttle`),
		},
		Lacks: map[string]string{
			"topology.uplinks":    "cannot share a link among machines",
			"programs.*.ports":    "cannot publish ports",
			"programs.*.nat.name": "cannot share a NAT among machines",
		},
	}
	if s.Target() == nil {
		limits.Lacks["workload.ttl"] = "has no objects that expire in cache nodes"
		limits.Lacks["workload.updates"] = "has no objects that change in cache nodes"
	}
	return limits
}
