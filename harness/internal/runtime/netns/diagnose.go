package netns

import (
	"context"
	"errors"
	"syscall"
	"time"

	"github.com/ringlab/ringlab/harness/internal/network/wan"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/topologies"
)

const (
	trial        = "trial start"
	trialTimeout = 30 * time.Second

	kernelLogRemedy = "look for the cause in the kernel's log (`dmesg`)"
	containerRemedy = "in a container, start it with `--cap-add SYS_ADMIN --cap-add NET_ADMIN --device /dev/net/tun " +
		"--security-opt apparmor=unconfined`, or with `--privileged`"
)

// Diagnose checks whether this system can run a machine of so many hosts, each
// with a process of a cache node's size. If nothing is amiss it also starts a
// small one, since a security policy shows only when it refuses.
func Diagnose(size Size) []preflight.Finding {
	findings := inspect(size)
	if preflight.Unfit(findings) != nil {
		return findings
	}
	ctx, cancel := context.WithTimeout(context.Background(), trialTimeout)
	defer cancel()
	m, err := startTrial(ctx)
	if err == nil {
		err = m.Close()
	}
	if refusal, ok := errors.AsType[*preflight.UnfitError](err); ok {
		return append(findings, refusal.Findings...)
	}
	if err != nil {
		return append(findings, preflight.Finding{Name: trial, Detail: err.Error(), Remedy: kernelLogRemedy})
	}
	return append(findings, preflight.Finding{Name: trial, OK: true, Detail: "made a host and removed it"})
}

// DiagnoseClock checks whether this system lets the clocks of hosts be shifted. It finds
// nothing where no machine starts, which Diagnose explains.
func DiagnoseClock() []preflight.Finding {
	ctx, cancel := context.WithTimeout(context.Background(), trialTimeout)
	defer cancel()
	m, err := startTrial(ctx)
	if err != nil {
		return nil
	}
	defer m.Close()
	return []preflight.Finding{m.clockFinding()}
}

func startTrial(ctx context.Context) (*Machine, error) {
	return Start(ctx, Config{
		WAN:   wan.Config{Links: [][]topologies.Link{{{}}}, Hosts: []wan.Host{{}}},
		Hosts: proc.Named("trial"),
	})
}

// explain adds a remedy to a failure to start that inspect could not foresee.
func explain(err error) error {
	var remedy string
	switch {
	case errors.Is(err, syscall.EPERM), errors.Is(err, syscall.EACCES):
		remedy = "a security policy forbids it: run as root; " + containerRemedy
	case errors.Is(err, syscall.ENOSPC):
		remedy = "other programs hold too many namespaces: end them, or raise the limits that `sysctl user` lists"
	default:
		return err
	}
	return preflight.Unfit([]preflight.Finding{{Name: "namespaces", Detail: err.Error(), Remedy: remedy}})
}
