package scenario

import (
	"slices"

	"github.com/ringlab/ringlab/faults"
)

// Refuse records a problem with each of the keys that the scenario gives. It is
// how a runtime says what it lacks.
func (p *Problems) Refuse(keys []string, cause string) {
	for _, key := range keys {
		if p.given(key) {
			p.Add(key, "%s", cause)
		}
	}
}

// TraceKeys lists the keys that can make a link of cache nodes follow a trace.
func (s *Scenario) TraceKeys() []string {
	keys := []string{"network.up.trace", "network.down.trace"}
	for _, uplink := range s.Topology.Uplinks {
		path := child("topology.uplinks", uplink.Site)
		keys = append(keys, path+".up.trace", path+".down.trace")
	}
	return keys
}

// RefuseKinds records a problem with each fault of these kinds. It goes by the faults
// and not by their keys, since those that a hunt makes up stand in no file.
func (p *Problems) RefuseKinds(all []faults.Fault, cause string, kinds ...string) {
	for i, f := range all {
		if slices.Contains(kinds, f.Kind()) {
			p.Add(child(child("faults", i), f.Kind()), "%s", cause)
		}
	}
}

// FilterKeys lists the keys that can narrow a fault to a port or a protocol.
func (s *Scenario) FilterKeys() (keys []string) {
	for i, f := range s.Faults {
		path := child(child("faults", i), f.Kind())
		keys = append(keys, path+".port", path+".protocol")
	}
	return keys
}

// ProgramKeys lists a key below each of the programs, such as "ports".
func (s *Scenario) ProgramKeys(key string) (keys []string) {
	for i := range s.Programs {
		keys = append(keys, child(child("programs", i), key))
	}
	return keys
}
