package scenario

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/ringlab/ringlab/internal/suggest"
)

// A Restart says what follows when a program ends by itself. It is written as in
// Compose: a policy, or on-failure:MAX. The zero value is like RestartNo.
type Restart struct {
	Policy RestartPolicy
	// Max, unless zero, is how often RestartOnFailure starts it again.
	Max int
}

// A RestartPolicy says after which ends a program starts again.
type RestartPolicy string

// The policies. Always and unless-stopped differ only when an engine restarts, which a
// testbed never does.
const (
	RestartNo            RestartPolicy = "no"
	RestartAlways        RestartPolicy = "always"
	RestartUnlessStopped RestartPolicy = "unless-stopped"
	RestartOnFailure     RestartPolicy = "on-failure"
)

// After reports whether the policy restarts a program that has failed, or has not.
func (r Restart) After(failed bool) bool {
	return r.Policy == RestartAlways || r.Policy == RestartUnlessStopped || r.Policy == RestartOnFailure && failed
}

// UnmarshalText implements [encoding.TextUnmarshaler].
func (r *Restart) UnmarshalText(text []byte) error {
	valid := asStrings([]RestartPolicy{RestartNo, RestartAlways, RestartUnlessStopped, RestartOnFailure})
	policy, most, limited := strings.Cut(string(text), ":")
	if policy = respell(policy, valid); !slices.Contains(valid, policy) {
		return fmt.Errorf("unknown value %.60q%s", policy, suggest.Hint(policy, valid))
	}
	*r = Restart{Policy: RestartPolicy(policy)}
	if !limited {
		return nil
	}
	n, err := strconv.ParseUint(most, 10, 31)
	if err != nil || r.Policy != RestartOnFailure {
		return fmt.Errorf("only on-failure has a greatest number of restarts, as in on-failure:3; got %.60q", text)
	}
	r.Max = int(n)
	return nil
}

// MarshalText implements [encoding.TextMarshaler].
func (r Restart) MarshalText() ([]byte, error) {
	if r.Max > 0 {
		return fmt.Appendf(nil, "%s:%d", r.Policy, r.Max), nil
	}
	return []byte(r.Policy), nil
}

func (c checker) restart(key string, p Program) {
	switch {
	case !p.Restart.After(true):
	case p.Command == nil && !p.InContainer():
		c.Add(key, "there is no command to restart")
	case p.Finishes && p.Restart.After(false):
		c.Add(key, "a program that is always restarted never finishes; use on-failure")
	}
}
