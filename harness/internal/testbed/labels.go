package testbed

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/result"
)

const (
	// labelPeriod is the least pause between two polls of a label on a host.
	labelPeriod = 500 * time.Millisecond
	// labelSpacing keeps the polls of all hosts together to 20 a second.
	labelSpacing = 50 * time.Millisecond
	// labelProbes bounds the label commands that one look runs at a time.
	labelProbes = 64
)

// labels finds out which hosts have which labels, and writes each change to the
// timeline. It is safe for concurrent use.
type labels struct {
	commands Commands
	hosts    *Local
	all      []*hostLabel
}

// A hostLabel is one label that one host can have.
type hostLabel struct {
	host int
	name string

	mu  sync.Mutex
	has bool
	// asOf is when the latest answer was asked for. A slower, older one is ignored.
	asOf time.Time
	// whyNot is what kept the host from having it.
	whyNot string
	// forget stops the wait for a fault that takes the label away.
	forget func() bool
}

func newLabels(commands Commands, hosts *Local) *labels {
	l := &labels{commands: commands, hosts: hosts}
	for host, h := range commands.Plan.Hosts {
		if h.Program == "" {
			continue
		}
		for _, label := range commands.Plan.ProgramOf(host).Labels {
			l.all = append(l.all, &hostLabel{host: host, name: label.Name})
		}
	}
	return l
}

// poll keeps the timeline up to date, in the background, until the testbed ends.
func (l *labels) poll() {
	period := max(labelPeriod, time.Duration(len(l.all))*labelSpacing)
	for i, label := range l.all {
		go func() {
			ctx := l.commands.ctx
			for pause := time.Duration(i) * labelSpacing; l.commands.Sleep(ctx, pause) == nil; {
				began := time.Now()
				l.probe(ctx, label)
				// A costly command runs less often, but one that hangs is not forgotten.
				pause = min(max(period, 10*l.commands.Slowdown.Since(began)), 4*period)
			}
		}()
	}
}

// look runs the commands of some labels now, on all hosts that can have them.
func (l *labels) look(ctx context.Context, names []string) faults.Roles {
	var (
		probes sync.WaitGroup
		slots  = make(chan struct{}, labelProbes)
		has    = make([]bool, len(l.all))
	)
	for i, label := range l.all {
		if slices.Contains(names, label.name) {
			slots <- struct{}{}
			probes.Go(func() {
				has[i] = l.probe(ctx, label)
				<-slots
			})
		}
	}
	probes.Wait()
	roles := faults.Roles{Labels: map[string][]int{}}
	for i, label := range l.all {
		holders := roles.Labels[label.name]
		if _, up := l.hosts.Host(label.host).Serving(); has[i] && up { // it may have failed while others answered
			holders = append(holders, label.host)
		}
		roles.Labels[label.name] = holders
	}
	return roles
}

// of returns those of the named labels that a host can have.
func (l *labels) of(host int, names []string) []*hostLabel {
	return slices.DeleteFunc(slices.Clone(l.all), func(label *hostLabel) bool {
		return label.host != host || !slices.Contains(names, label.name)
	})
}

// probe runs a label's command, unless the host is down, frozen or not yet ready.
func (l *labels) probe(ctx context.Context, label *hostLabel) (has bool) {
	asked := time.Now()
	undisturbed, up := l.hosts.Host(label.host).Serving()
	if !up {
		l.lose(label, asked, "it was down, frozen or not ready")
		return false
	}
	timeout := l.commands.Plan.Scenario.Timeouts.ForLabel()
	limited, cancel := context.WithTimeoutCause(ctx, l.commands.Slowdown.Real(timeout), fmt.Errorf("its command did not end within %v (timeouts.label)", timeout))
	defer cancel()
	defer context.AfterFunc(undisturbed, cancel)()
	err := l.run(limited, label)
	switch {
	case ctx.Err() != nil || undisturbed.Err() != nil:
		return false // the command was cut short, which says nothing
	case err != nil:
		l.lose(label, asked, strings.TrimSuffix(err.Error(), ": "))
		return false
	default:
		l.gain(undisturbed, label, asked)
		return true
	}
}

func (l *labels) run(ctx context.Context, label *hostLabel) error {
	process, _, err := l.commands.process(label.host)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(process.Labels, func(other plan.Label) bool { return other.Name == label.name })
	return l.commands.Inside(process.Labels[i].Inside).probeCommand(ctx, label.host, process.Labels[i].Args)
}

// gain records that a host has a label, until a fault disturbs it.
func (l *labels) gain(undisturbed context.Context, label *hostLabel, asked time.Time) {
	label.mu.Lock()
	defer label.mu.Unlock()
	if l.record(label, asked, true) {
		label.forget = context.AfterFunc(undisturbed, func() { l.lose(label, time.Now(), "a fault had stopped it") })
	}
}

func (l *labels) lose(label *hostLabel, asked time.Time, why string) {
	label.mu.Lock()
	defer label.mu.Unlock()
	if l.record(label, asked, false) {
		label.whyNot = why
	}
}

// record takes an answer, unless it is out of date. The caller holds label.mu.
func (l *labels) record(label *hostLabel, asked time.Time, has bool) (taken bool) {
	if asked.Before(label.asOf) || l.commands.ctx.Err() != nil {
		return false
	}
	label.asOf = asked
	if label.forget != nil {
		label.forget()
	}
	if has != label.has {
		label.has = has
		l.commands.AbortOn(l.commands.Folder.Append(result.Entry{
			At: result.Seconds(l.commands.Now()), Effect: result.Labelled, End: !has, Host: l.commands.Plan.Hosts[label.host].Name, Label: label.name,
		}))
	}
	return true
}

// held reports whether the host had the label when it was last asked.
func (label *hostLabel) held() bool {
	label.mu.Lock()
	defer label.mu.Unlock()
	return label.has
}

// explain says who had some labels at the latest look, or why nobody had.
func (l *labels) explain(names []string) string {
	const quoted = 3
	var parts []string
	for _, name := range names {
		var holders, reasons []string
		for _, label := range l.all {
			host := l.commands.Plan.Hosts[label.host].Name
			label.mu.Lock()
			if label.name == name && label.has {
				holders = append(holders, host)
			} else if label.name == name {
				reasons = append(reasons, host+": "+cmp.Or(label.whyNot, "no answer yet"))
			}
			label.mu.Unlock()
		}
		if holders == nil {
			parts = append(parts, fmt.Sprintf("no host had the label %s (%s)", name, strings.Join(reasons[:min(len(reasons), quoted)], "; ")))
		} else {
			parts = append(parts, fmt.Sprintf("%d had the label %s, such as %s", len(holders), name, holders[0]))
		}
	}
	return strings.Join(parts, "; ")
}
