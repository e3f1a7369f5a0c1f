package overlay

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/docker/go-units"
)

// A Config describes one node.
type Config struct {
	// Self is the node's identifier, and an address at which peers reach it.
	Self Peer
	// Seeds are addresses of nodes to join through. With none, the node
	// starts a ring.
	Seeds []netip.AddrPort
	// Group is the name of the node's group, or empty. Schemes without
	// groups ignore it. The community scheme takes several, with commas between.
	Group string
	// Scheme is one of Schemes.
	Scheme Scheme
	// Options are the parameters of the scheme.
	Options Options
	// Capacity is the room in the whole store. It is not negative.
	Capacity Capacity
	// GroupCapacity is the part of Capacity that belongs to the group. It
	// has the same unit and is no larger.
	GroupCapacity Capacity
	// RoutePuts makes an object find its home by a second lookup, as in
	// Iwamaru et al. (2008), although the first one has named the home.
	RoutePuts bool
	// RandomSeed spreads the timers and numbers the messages. It should
	// differ between the lives of a node, so that no old reply is mistaken.
	RandomSeed uint64
	// Keeper, unless nil, is told what enters and leaves the store.
	Keeper Keeper
	// Counters, unless nil, is where the node reports to.
	Counters *Counters
}

// Validate checks all but Self, which a driver may not know until it listens.
func (c Config) Validate() error {
	switch {
	case !slices.Contains(Schemes(), c.Scheme):
		return fmt.Errorf("unknown scheme %q; the schemes are %q", c.Scheme, Schemes())
	case c.Capacity.amount() < 0 || c.GroupCapacity.amount() < 0:
		return errors.New("a capacity is negative")
	case c.GroupCapacity.amount() > 0 && c.GroupCapacity.inBytes() != c.Capacity.inBytes():
		return fmt.Errorf("group capacity %s and capacity %s must both be objects or both be bytes", c.GroupCapacity, c.Capacity)
	case c.GroupCapacity.amount() > c.Capacity.amount():
		return fmt.Errorf("group capacity %s exceeds capacity %s", c.GroupCapacity, c.Capacity)
	case c.Options.Proxy != ProxyOptions{} && !c.Options.Proxy.Address.IsValid():
		return errNoProxy
	case c.Scheme == SchemeCommunity && strings.Count(c.Group, ",") >= maxCommunities:
		return fmt.Errorf("a node can be in at most %d communities", maxCommunities)
	}
	return c.Options.Validate()
}

// A Capacity is an amount of room, in objects or in bytes. At most one of the
// two is set.
type Capacity struct {
	Objects, Bytes int64
}

func (c Capacity) inBytes() bool { return c.Bytes != 0 }
func (c Capacity) amount() int64 { return c.Objects + c.Bytes }

// Weigh returns how much of the room an object of this size takes.
func (c Capacity) Weigh(size int64) int64 {
	if c.inBytes() {
		return max(size, leastBytes)
	}
	return 1
}

// Holds reports whether objects of this weight together fit.
func (c Capacity) Holds(weight int64) bool { return weight <= c.amount() }

// String is exact: it uses the largest unit that divides the size.
func (c Capacity) String() string {
	if !c.inBytes() {
		return strconv.FormatInt(c.Objects, 10)
	}
	for _, unit := range []struct {
		name string
		size int64
	}{{"GiB", 1 << 30}, {"GB", 1e9}, {"MiB", 1 << 20}, {"MB", 1e6}, {"KB", 1e3}, {"KiB", 1 << 10}} {
		if c.Bytes%unit.size == 0 {
			return strconv.FormatInt(c.Bytes/unit.size, 10) + unit.name
		}
	}
	return strconv.FormatInt(c.Bytes, 10) + "B"
}

// MarshalText writes what UnmarshalText reads.
func (c Capacity) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// UnmarshalText reads a bare number as objects, and one with a unit as bytes.
func (c *Capacity) UnmarshalText(text []byte) error {
	const limit = 1 << 50
	if objects, err := strconv.ParseInt(string(text), 10, 64); err == nil && objects >= 0 && objects <= limit {
		*c = Capacity{Objects: objects}
		return nil
	}
	size, parse := strings.ToLower(string(text)), units.FromHumanSize
	if strings.HasSuffix(size, "ib") {
		parse = units.RAMInBytes
	}
	if bytes, err := parse(size); err == nil && strings.HasSuffix(size, "b") && bytes >= 0 && bytes <= limit {
		*c = Capacity{Bytes: bytes}
		return nil
	}
	return fmt.Errorf("%q is neither a number of objects, such as 50, nor a size, such as 10MB", text)
}
