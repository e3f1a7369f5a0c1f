package machine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/ringlab/ringlab/internal/wan"
	"github.com/ringlab/ringlab/topologies"
)

// A Finding is the outcome of one check of the system.
type Finding struct {
	Name string
	OK   bool
	// Detail says what was found, good or bad.
	Detail string
	// Remedy says what to do, unless OK.
	Remedy string
}

// An UnfitError says why a machine cannot start on this system.
type UnfitError struct {
	// Findings are the checks that failed.
	Findings []Finding
}

func (e *UnfitError) Error() string {
	var text strings.Builder
	text.WriteString("this machine cannot run the testbed:")
	for _, f := range e.Findings {
		fmt.Fprintf(&text, "\n  %s: %s\n    remedy: %s", f.Name, f.Detail, f.Remedy)
	}
	return text.String()
}

const (
	trial         = "trial start"
	trialPatience = 30 * time.Second

	containerRemedy = "in a container, start it with `--cap-add SYS_ADMIN --cap-add NET_ADMIN --device /dev/net/tun " +
		"--security-opt apparmor=unconfined`, or with `--privileged`"
)

// Diagnose checks whether this system can run a machine of so many hosts, each
// with a process of a cache node's size. If nothing is amiss it also starts a
// small one, since a security policy shows only when it refuses.
func Diagnose(hosts int) []Finding {
	findings := inspect(hosts)
	if Unfit(findings) != nil {
		return findings
	}
	ctx, cancel := context.WithTimeout(context.Background(), trialPatience)
	defer cancel()
	m, err := Start(ctx, Config{
		WAN:   wan.Config{Links: [][]topologies.Link{{{}}}, Hosts: []wan.Host{{}}},
		Names: []string{"trial"},
	})
	if err == nil {
		err = m.Close()
	}
	if refusal, ok := errors.AsType[*UnfitError](err); ok {
		return append(findings, refusal.Findings...)
	}
	if err != nil {
		return append(findings, Finding{Name: trial, Detail: err.Error(), Remedy: "look for the cause in the kernel's log (`dmesg`)"})
	}
	return append(findings, Finding{Name: trial, OK: true, Detail: "made a host and removed it"})
}

// Unfit returns an *UnfitError if any check failed.
func Unfit(findings []Finding) error {
	failed := slices.DeleteFunc(slices.Clone(findings), func(f Finding) bool { return f.OK })
	if len(failed) == 0 {
		return nil
	}
	return &UnfitError{failed}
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
	return &UnfitError{[]Finding{{Name: "namespaces", Detail: err.Error(), Remedy: remedy}}}
}
