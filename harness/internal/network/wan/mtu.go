package wan

// A Bottleneck is the place on a packet's way that carries the smallest packets.
type Bottleneck struct {
	MTU int
	// Silent says that it drops what is too big without telling the sender.
	Silent bool
	// counts is nil unless it is an impairment.
	counts *Effects
}

// SafeSize returns the size up to which a packet fits every path.
func (m *Model) SafeSize() int { return m.safeSize }

func (m *Model) updateSafeSize() {
	m.safeSize = m.stack.PacketSize()
	for _, im := range m.impairments {
		if im.bottleneck.MTU > 0 {
			m.safeSize = min(m.safeSize, im.bottleneck.MTU)
		}
	}
}

// Narrowest returns what limits the packets from one host to another, which
// need not exist.
func (m *Model) Narrowest(from, to int, flow Flow) Bottleneck {
	narrowest := Bottleneck{MTU: m.stack.PacketSize()}
	if !m.exists(from, to) {
		return narrowest
	}
	for _, im := range m.impairments {
		if b := im.bottleneck; b.MTU > 0 && b.MTU < narrowest.MTU {
			if im.Has(from, to, flow) {
				narrowest = b
			}
		}
	}
	return narrowest
}

// RefuseAt is Refuse for a packet that is too big.
func (m *Model) RefuseAt(b Bottleneck, from, size int) {
	if b.counts == nil {
		m.Refuse(from, size, DropTooBig)
		return
	}
	b.counts.Dropped++
	m.Refuse(from, size, DropFault)
}

// CountFragmented counts a packet that was split to fit. Its fragments go to Send.
func (b Bottleneck) CountFragmented() {
	if b.counts != nil {
		b.counts.Fragmented++
	}
}
