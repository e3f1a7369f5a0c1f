package nodeapi

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/ringlab/ringlab/internal/overlay"
)

// StatusHeader is the header of RFC 9211.
const StatusHeader = "Cache-Status"

const cacheName = "ringnode"

// A Status is a node's entry in the Cache-Status header.
type Status struct {
	// Forward says why the request went to the origin. It is empty on a hit.
	Forward Forward
	// RingHops and GroupHops are the lookup's steps on each ring.
	RingHops, GroupHops int
	// Server had the object, or decided that nobody has. It is nil if no
	// lookup was answered.
	Server *overlay.ID
}

// A Forward is a reason to go to the origin, as RFC 9211 names it.
type Forward string

// The reasons that a node gives.
const (
	ForwardMiss   Forward = "uri-miss"
	ForwardMethod Forward = "method"
	ForwardBypass Forward = "bypass"
)

// Hit reports whether the origin was spared.
func (s Status) Hit() bool { return s.Forward == "" }

func (s Status) String() string {
	text := cacheName + "; hit"
	if !s.Hit() {
		text = cacheName + "; fwd=" + string(s.Forward)
	}
	text += fmt.Sprintf("; hops=%d; ring-hops=%d; group-hops=%d", s.RingHops+s.GroupHops, s.RingHops, s.GroupHops)
	if s.Server != nil {
		text += `; server="` + s.Server.String() + `"`
	}
	return text
}

// ParseStatus reads the last entry of a Cache-Status header, which is that of
// the cache nearest to the client. It skips parameters that it does not know.
func ParseStatus(header string) (Status, error) {
	name, parameters, _ := strings.Cut(header[strings.LastIndexByte(header, ',')+1:], ";")
	if strings.TrimSpace(name) != cacheName {
		return Status{}, fmt.Errorf("%s %q does not end with an entry of %s", StatusHeader, header, cacheName)
	}
	var s Status
	hit := false
	for parameter := range strings.SplitSeq(parameters, ";") {
		var err error
		switch key, value, _ := strings.Cut(strings.TrimSpace(parameter), "="); key {
		case "hit":
			hit = true
		case "fwd":
			s.Forward = Forward(value)
		case "ring-hops":
			s.RingHops, err = strconv.Atoi(value)
		case "group-hops":
			s.GroupHops, err = strconv.Atoi(value)
		case "server":
			s.Server = new(overlay.ID)
			err = s.Server.UnmarshalText([]byte(strings.Trim(value, `"`)))
		}
		if err != nil {
			return Status{}, fmt.Errorf("%s %q: %w", StatusHeader, header, err)
		}
	}
	if hit != s.Hit() {
		return Status{}, fmt.Errorf("%s %q must have either hit or fwd", StatusHeader, header)
	}
	return s, nil
}
