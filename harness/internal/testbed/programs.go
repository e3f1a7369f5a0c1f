package testbed

import (
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/ringlab/ringlab/faults"
	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// Programs is the [System] of a user's own programs, and of the steps that test them.
type Programs struct {
	steps
	// programs has an entry for each host of a program.
	programs map[int]*program
}

// A program is the state of one host's, over all its starts.
type program struct {
	// initialized is only used by the host's starts, which come in turn.
	initialized bool
	reached     milestones
	// job is nil unless it finishes.
	job *job
}

// NewPrograms gives each host of a program its command.
func NewPrograms(tb *Testbed, hosts *Local) *Programs {
	p := &Programs{steps: steps{tb: tb, hosts: hosts, commands: Commands{Env: tb.Env, Machine: hosts.Machine}}, programs: map[int]*program{}}
	tb.Meter.Add(&p.steps)
	if len(tb.Plan.Scenario.Programs) > 0 {
		tb.Meter.Add(&restartCounter{hosts: hosts, counts: metrics.NewSamples[int](tb.Plan.Layout)})
	}
	tb.Faults.labels = newLabels(p.commands, hosts)
	for host, h := range tb.Plan.Hosts {
		if h.Program == "" {
			continue
		}
		own := &program{reached: newMilestones()}
		if tb.Plan.ProgramOf(host).Finishes {
			own.job = newJob(tb, host, own.reached.setAll)
		}
		p.programs[host] = own
		hosts.Host(host).Supervise(func(ctx context.Context) (*Launch, error) { return p.launch(ctx, host) })
	}
	return p
}

// FindPrograms makes sure that the programs of a plan exist.
func FindPrograms(p *plan.Plan) error {
	for i, h := range p.Hosts {
		if h.Program == "" || h.InContainer {
			continue
		}
		process, err := p.Process(i, h.Name) // its folder is empty, so holds no program
		if err != nil {
			return err
		}
		if filepath.IsAbs(process.Workdir) {
			if _, err := os.Stat(process.Workdir + "/"); err != nil {
				return fmt.Errorf("program %s: workdir: %w; a relative one would be made, in the host's folder", h.Program, err)
			}
		}
		commands := [][]string{process.Init, process.Args}
		for _, label := range process.Labels {
			commands = append(commands, label.Args)
		}
		for _, args := range commands {
			if args == nil {
				continue
			}
			if _, err := executable(p, args[0]); err != nil {
				return fmt.Errorf("program %s: %w; install it, or give its path", h.Program, err)
			}
		}
	}
	return findClients(p)
}

// findClients makes sure that the commands of a plan's loads exist.
func findClients(p *plan.Plan) error {
	for _, l := range p.Loads {
		host := l.Clients[0].Host
		args, err := p.ClientCommand(&l, host, p.Hosts[host].Name)
		if err == nil && args != nil {
			_, err = executable(p, args[0])
		}
		if err != nil {
			return fmt.Errorf("load %s: %w; install it, or give its path", l.Name, err)
		}
	}
	return nil
}

// launch does what comes before a start, and says what to run.
func (p *Programs) launch(ctx context.Context, host int) (*Launch, error) {
	own := p.programs[host]
	process, dir, err := p.commands.process(host)
	if err != nil {
		return nil, err
	}
	if !own.initialized {
		if err := p.initialize(ctx, host, process.Init); err != nil {
			return nil, err
		}
		if err := p.hosts.Machine.SyncDisk(p.tb.ctx, host); err != nil { // the machine was set up long ago
			return nil, err
		}
		own.initialized = true
	}
	if p.tb.Plan.Hosts[host].Role == faults.RoleBare || own.job != nil && own.job.finished() {
		own.reached.setAll()
		return nil, nil
	}
	how := &Launch{OnStart: own.reached[scenario.AfterStarted].set, OnReady: own.reached[scenario.AfterReady].set, Restart: p.tb.Plan.ProgramOf(host).Restart}
	if how.Command, err = p.commands.describe(host, process, dir); err != nil {
		return nil, err
	}
	if c := how.Container; c != nil {
		c.Persistent = true
	}
	if ready := process.Ready; ready != nil && ready.Health != nil {
		if how.Probe, err = p.healthProbe(host, *ready.Health); err != nil {
			return nil, err
		}
	} else if ready != nil {
		how.Probe = p.commands.probe(ctx, host, ready)
		how.ProbeTimeout = ready.Timeout
	}
	if own.job != nil {
		own.job.adopt(how)
	}
	return how, nil
}

// initialize waits for the programs that a host comes after, and runs its init
// command. A restart does neither, since a fault may be keeping those programs down.
func (p *Programs) initialize(ctx context.Context, host int, command []string) error {
	if p.joinsLate(host) { // SetUp limits the others
		timeout := p.tb.Plan.Scenario.Timeouts.Setup
		defer time.AfterFunc(p.tb.Slowdown.Real(timeout), func() {
			p.hosts.Host(host).fail(startCheck, fmt.Sprintf("%s was still waiting for its after or init %v after it joined (timeouts.setup)", p.tb.Plan.Hosts[host].Name, timeout))
		}).Stop()
	}
	if err := p.awaitDependencies(ctx, host); err != nil {
		return err
	}
	if command == nil {
		return nil
	}
	log := p.tb.Log(host)
	exit, err := p.commands.RunTo(ctx, host, command, log)
	if err == nil && exit.Code != 0 {
		p.tb.Fail(result.Check{Name: startCheck, Detail: fmt.Sprintf("the init of %s ended: %v", p.tb.Plan.Hosts[host].Name, exit), Log: log.Tail()})
		return ErrCheckFailed
	}
	return err
}

// Start launches all programs together, since they may need each other to get ready.
func (p *Programs) Start(ctx context.Context, hosts []int) {
	var launches sync.WaitGroup
	for host := range p.programs {
		if p.tb.Plan.Hosts[host].Role == faults.RoleBare {
			launches.Go(func() { _ = p.hosts.Launch(ctx, host) }) // it fails only when ctx ends
		} else if _, initial := slices.BinarySearch(hosts, host); initial {
			launches.Go(func() { p.tb.Launch(ctx, host) })
		}
	}
	launches.Wait()
}

// Prepare has nothing to wait for: programs are ready when each one is.
func (*Programs) Prepare(context.Context, time.Time) {}

// Recover waits until the programs that faults have started are ready, or a run that
// ends with a restart would pass although that fails. It reports no repair: only
// steps can tell that programs are whole.
func (p *Programs) Recover(ctx context.Context) (waited bool) {
	for host, own := range p.programs {
		if own.job == nil {
			_ = p.hosts.Host(host).Await(ctx) // it fails only when ctx ends
		}
	}
	return false
}

// Close has nothing to free.
func (*Programs) Close() {}

// Run runs the steps, and waits for the programs that finish.
func (p *Programs) Run(ctx context.Context) {
	var jobs sync.WaitGroup
	for _, own := range p.programs {
		if own.job != nil {
			jobs.Go(func() { own.job.await(ctx) })
		}
	}
	p.run(ctx)
	jobs.Wait()
}

// Finish lists the steps, and then each program that was to finish as one more.
func (p *Programs) Finish(final Reading, r *result.Result) error {
	p.addTo(r, final)
	r.Notes = append(r.Notes, p.restartNotes()...)
	for _, host := range slices.Sorted(maps.Keys(p.programs)) {
		if job := p.programs[host].job; job != nil {
			if step, ok := job.result(); ok {
				r.Steps = append(r.Steps, step)
			}
		}
	}
	return nil
}
