package forward

// A ConnectionKey names a TCP connection alike from both ends: the one on the host with
// the lower number comes first.
type ConnectionKey [2]struct{ Host, Port uint16 }

func keyOf(host int, port uint16, otherHost int, otherPort uint16) ConnectionKey {
	if host > otherHost {
		return keyOf(otherHost, otherPort, host, port)
	}
	return ConnectionKey{{uint16(host), port}, {uint16(otherHost), otherPort}}
}
