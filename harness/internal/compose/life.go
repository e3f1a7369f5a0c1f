package compose

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/compose-spec/compose-go/v2/types"

	"github.com/ringlab/ringlab/harness/internal/scenario"
)

var conditions = map[string]scenario.Condition{
	types.ServiceConditionStarted:               scenario.AfterStarted,
	types.ServiceConditionHealthy:               scenario.AfterReady,
	types.ServiceConditionCompletedSuccessfully: scenario.AfterFinished,
}

func (s *service) order() {
	for _, other := range inWrittenOrder(s.project, s.DependsOn, "services", s.name, "depends_on") {
		if slices.Contains(s.running, other) { // compose-go has checked that it may be missing
			if !s.DependsOn[other].Required {
				s.note(s.at("depends_on", other, "required"), "lets %s be left out; but it runs, and if it fails, so does the run", other)
			}
			wait := scenario.Wait{Condition: conditions[s.DependsOn[other].Condition]}
			s.program.After = append(s.program.After, scenario.Dependency{Program: programName(other), Wait: wait})
		}
	}
	s.program.Finishes = s.isAwaited(types.ServiceConditionCompletedSuccessfully)
}

// staysUp tells a server from a service that may just do its work and end. Compose
// has no key for that.
func (s *service) staysUp() {
	serves := len(s.Ports)+len(s.Expose) > 0 || s.program.Ready != nil
	s.program.StaysUp = serves && !s.program.Finishes
}

// isAwaited reports whether another service depends on this one with a condition.
func (s *service) isAwaited(condition string) bool {
	return slices.ContainsFunc(s.running, func(other string) bool { return s.loaded.Services[other].DependsOn[s.name].Condition == condition })
}

// restart follows Compose, in which the policy under deploy comes first.
func (s *service) restart() {
	r := &s.program.Restart
	if s.Deploy == nil || s.Deploy.RestartPolicy == nil {
		if s.Restart == "" || s.Restart == types.RestartPolicyNo {
			return
		}
		if err := r.UnmarshalText([]byte(s.Restart)); err != nil {
			s.refuse(s.at("restart"), "%v", err)
		}
		return
	}
	switch policy := s.Deploy.RestartPolicy; policy.Condition {
	case "none", types.RestartPolicyNo:
	case "", "any", types.RestartPolicyAlways, types.RestartPolicyUnlessStopped:
		r.Policy = scenario.RestartAlways
		if policy.MaxAttempts != nil {
			s.note(s.at("deploy", "restart_policy", "max_attempts"), "has no effect: the engine counts only with the condition on-failure")
		}
	case types.RestartPolicyOnFailure:
		r.Policy = scenario.RestartOnFailure
		r.Max = int(min(orZero(policy.MaxAttempts), math.MaxInt32))
	default:
		s.refuse(s.at("deploy", "restart_policy", "condition"), "unknown value %.60q; want none, on-failure or any", policy.Condition)
	}
}

func orZero[T any](p *T) T { return *cmp.Or(p, new(T)) }

// health makes a service ready when Compose would call it healthy.
func (s *service) health() {
	check := orZero(s.HealthCheck)
	awaited := s.isAwaited(types.ServiceConditionHealthy)
	switch disabled := check.Disable || len(check.Test) > 0 && check.Test[0] == "NONE"; {
	case disabled && awaited:
		s.refuse(s.at("healthcheck"), "is disabled, but another service waits for this one to be healthy")
		return
	case disabled, s.HealthCheck == nil && !awaited:
		return
	}
	h := &scenario.Health{
		Interval:      time.Duration(orZero(check.Interval)),
		Timeout:       time.Duration(orZero(check.Timeout)),
		Retries:       int(orZero(check.Retries)),
		StartPeriod:   time.Duration(orZero(check.StartPeriod)),
		StartInterval: time.Duration(orZero(check.StartInterval)),
	}
	switch {
	case len(check.Test) == 0: // the image's
	case len(check.Test) == 1:
		s.refuse(s.at("healthcheck", "test"), "needs a command after %s", check.Test[0])
	case check.Test[0] == "CMD":
		h.Run = &scenario.Command{Args: literals(check.Test[1:])}
	default:
		h.Run = &scenario.Command{Args: append([]string{"/bin/sh", "-c"}, literals(check.Test[1:])...)}
	}
	s.program.Ready = &scenario.Ready{Health: h, Timeout: scenario.DefaultReadyTimeout}
}
