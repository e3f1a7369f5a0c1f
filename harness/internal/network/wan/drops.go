package wan

// A Reason says why a packet was dropped.
type Reason uint8

// The reasons for a drop. Each has a metric.
const (
	NotDropped    Reason = iota
	DropLoss             // the link between the sites lost it
	DropQueue            // an uplink's or a downlink's queue was full
	DropFault            // an impairment dropped it
	DropNoHost           // nobody on its sender's networks has its destination address
	DropOutside          // its destination is not in the network
	DropTooBig           // it exceeds the network's MTU, and may not be fragmented
	DropMalformed        // it is no IP packet
	DropNAT              // a NAT had no mapping for it, or filtered it
	reasons
)

// Drops counts dropped packets, each under one Reason.
type Drops [reasons]int64

// Total returns the number of packets dropped for any reason.
func (d Drops) Total() (total int64) {
	for _, n := range d {
		total += n
	}
	return total
}

// Refuse counts a packet that a host sent, and that was dropped instead of being
// given to Send.
func (m *Model) Refuse(from, size int, why Reason) {
	m.traffic[from].Sent.add(1, int64(size))
	m.CountDrop(why)
}

// CountDrop counts a packet that was dropped after Send had let it pass.
func (m *Model) CountDrop(why Reason) { m.drops[why]++ }
