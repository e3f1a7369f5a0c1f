package scenario

import (
	"fmt"
	"maps"
	"strconv"
	"strings"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/internal/units"
)

// Hunt bounds the faults that `ringlab hunt` makes up. A run ignores it.
type Hunt struct {
	// Faults are the kinds to use, if not all that suit the scenario.
	Faults []string `key:"faults"`
	// Hosts are those that faults may hit, if not all that keep running.
	Hosts     *faults.Targets `key:"hosts"`
	MaxDown   Down            `key:"max_down"`
	MaxFaults int             `key:"max_faults,positive" max:"100"`
	// Lengths is how long a fault may last.
	Lengths *Span `key:"lengths"`
	// Start is the time before which no fault begins.
	Start *time.Duration `key:"start"`
	// Quiet is how long before the end all faults are over.
	Quiet *time.Duration `key:"quiet"`
	// Ignore lists the expectations and steps that are not meant to hold under any faults.
	Ignore []string `key:"ignore"`
}

// Down is how many hosts may be down at once: minority, all, a number or a share.
// The zero value is a minority.
type Down struct {
	Hosts int
	Share float64
}

// UnmarshalText implements [encoding.TextUnmarshaler].
func (d *Down) UnmarshalText(text []byte) (err error) {
	*d = Down{}
	switch word := string(text); {
	case word == "minority":
		return nil
	case word == "all":
		d.Share = 1
	case strings.HasSuffix(word, "%"):
		d.Share, err = units.ParseShare(word)
	default:
		d.Hosts, err = strconv.Atoi(word)
	}
	if err != nil || d.Hosts <= 0 && d.Share <= 0 {
		return fmt.Errorf("want minority, all, a number from 1 or a share such as 25%%, got %.60q", text)
	}
	return nil
}

// MarshalText implements [encoding.TextMarshaler].
func (d Down) MarshalText() ([]byte, error) {
	switch {
	case d.Hosts > 0:
		return []byte(strconv.Itoa(d.Hosts)), nil
	case d.Share == 1:
		return []byte("all"), nil
	case d.Share > 0:
		return []byte(units.FormatShare(d.Share)), nil
	}
	return []byte("minority"), nil
}

// WithFaults returns a copy of the scenario with other faults. Their kinds count as
// given, so that a runtime can refuse them.
func (s *Scenario) WithFaults(all []faults.Fault) *Scenario {
	other := *s
	other.Faults = all
	other.places = maps.Clone(s.places)
	maps.DeleteFunc(other.places, func(key string, _ place) bool { return strings.HasPrefix(key, "faults.") })
	for i, f := range all {
		other.places[child(child("faults", i), f.Kind())] = place{}
	}
	return &other
}
