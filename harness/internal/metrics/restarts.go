package metrics

// HostRestarts counts the restarts that a program's policy made.
const HostRestarts Name = "host.restarts"

// Restarts returns the values of HostRestarts, given samples of each host's count. Those
// of the whole run include its set-up.
func Restarts(l Layout, counts *Samples[int]) Values {
	values := Values{}
	for _, s := range l.Selectors(HostRestarts) {
		first, last := counts.Around(s)
		for host, n := range last {
			if s.Phase != "" {
				n -= first[host]
			}
			if s.Place.Holds(l.Hosts[host]) {
				values[s.String()] += float64(n)
			}
		}
	}
	return values
}
