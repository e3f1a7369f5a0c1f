package cluster

import (
	"cmp"
	"slices"

	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// split gives each machine a share of the hosts in proportion to its cores, and
// returns each host's machine. The real delay between two machines must be below
// the emulated one between their hosts. So a site stays on one machine, and near
// sites stay together, where that leaves the shares roughly even.
func split(network wan.Config, cores []int) (machineOf []int) {
	rank := nearestNeighbourOrder(network)
	site := func(host int) int { return rank[network.Hosts[host].Site] }
	hosts := make([]int, len(network.Hosts))
	for host := range hosts {
		hosts[host] = host
	}
	slices.SortStableFunc(hosts, func(a, b int) int { return cmp.Compare(site(a), site(b)) })

	var total, sum, begin int
	for _, n := range cores {
		total += n
	}
	slack := len(hosts) * slices.Min(cores) / total / 4
	machineOf = make([]int, len(hosts))
	for machine, n := range cores {
		sum += n
		end := nearest(len(hosts)*sum/total, slack, func(i int) bool {
			return i >= begin && (i == len(hosts) || i > 0 && i < len(hosts) && site(hosts[i-1]) != site(hosts[i]))
		})
		for _, host := range hosts[begin:end] {
			machineOf[host] = machine
		}
		begin = end
	}
	return machineOf
}

// nearest returns the number closest to ideal that is good, or ideal if none is
// within slack.
func nearest(ideal, slack int, good func(int) bool) int {
	for distance := range slack + 1 {
		for _, n := range []int{ideal - distance, ideal + distance} {
			if good(n) {
				return n
			}
		}
	}
	return ideal
}

// nearestNeighbourOrder returns each site's position on a tour that starts at
// site 0 and always goes on to the nearest site not yet visited.
func nearestNeighbourOrder(network wan.Config) (rank []int) {
	rank = make([]int, len(network.Links))
	left := make([]int, len(rank)-1)
	for i := range left {
		left[i] = i + 1
	}
	for at := 0; len(left) > 0; {
		from := network.Links[at]
		at = slices.MinFunc(left, func(a, b int) int { return cmp.Compare(from[a].Delay, from[b].Delay) })
		rank[at] = len(rank) - len(left)
		left = slices.DeleteFunc(left, func(site int) bool { return site == at })
	}
	return rank
}

// joinAtVolumes moves hosts until all that share a named volume are on one machine.
func joinAtVolumes(machineOf []int, hosts []proc.Host) {
	for moved := true; moved; {
		moved = false
		first := map[string]int{}
		for host, h := range hosts {
			for _, v := range h.Settings.Volumes {
				if other, named := first[v.Name]; named && machineOf[other] != machineOf[host] {
					machineOf[host] = min(machineOf[host], machineOf[other])
					machineOf[other] = machineOf[host]
					moved = true
				} else if !named && v.Name != "" {
					first[v.Name] = host
				}
			}
		}
	}
}
