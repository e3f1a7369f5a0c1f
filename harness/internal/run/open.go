package run

import (
	"context"
	"errors"

	"github.com/ringlab/ringlab/harness/internal/caching/ringnode"
	"github.com/ringlab/ringlab/harness/internal/caching/usercache"
	"github.com/ringlab/ringlab/harness/internal/load"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/runtime/docker"
	"github.com/ringlab/ringlab/harness/internal/runtime/netns"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/harness/internal/scrape"
	"github.com/ringlab/ringlab/harness/internal/testbed"
)

// An opened testbed has its network and its systems, with nothing started yet.
type opened struct {
	*testbed.Testbed
	hosts *testbed.Local
	// cache is nil if there are no cache nodes.
	cache *ringnode.System
	// target is nil unless a workload would ask a user's cache.
	target *usercache.System
}

// open joins the runtime and the systems. An error means bad input or an unfit machine.
func (r *running) open(ctx context.Context) (o opened, err error) {
	start := r.startLocal
	if r.Runtime == Swarm {
		start = r.startCluster
	}
	newCache, err := start(ctx, &o)
	if err != nil {
		return o, err
	}
	machine := o.hosts.Machine
	o.Add(testbed.NewPrograms(o.Testbed, o.hosts))
	if r.ports != nil {
		if err := r.ports.Serve(ctx, o.hosts); err != nil {
			return o, errors.Join(err, o.Close())
		}
	}
	r.scraper = scrape.New(o.Testbed, o.hosts)
	if len(r.plan.Loads) > 0 {
		r.loads = load.New(ctx, o.Testbed, machine, r.registry())
		o.Add(r.loads)
	}
	if r.plan.Scenario.Target() != nil {
		if o.target, err = usercache.New(ctx, r.plan, o.Testbed, o.hosts, r.recorder); err != nil {
			return o, errors.Join(err, o.Close())
		}
		o.Add(o.target)
	}
	if r.plan.Nodes > 0 {
		if o.cache, err = newCache(ringnode.Config{Plan: r.plan, Recorder: r.recorder}); err != nil {
			return o, errors.Join(err, o.Close())
		}
		o.Add(o.cache)
	}
	o.MeasureHosts(machine)
	return o, nil
}

func (r *running) newEnv() *testbed.Env {
	return testbed.NewEnv(testbed.Config{Plan: r.plan.Plan, Folder: r.folder, Progress: r.Progress, Recorder: r.recorder})
}

// machineConfig describes the hosts and their network.
func (r *running) machineConfig(env *testbed.Env) (netns.Config, error) {
	hosts, err := Hosts(env.Plan, r.folder.HostDir)
	config := netns.Config{
		WAN: r.plan.WAN, NATs: r.plan.NATs, Hosts: hosts, Folder: r.folder.Path(), Inputs: r.plan.Scenario.Dir(),
		Capture: r.Capture, Watch: ringnode.Watch(r.plan.Plan),
	}
	if r.plan.Scenario.Target() != nil {
		config.Watch.Peers = r.plan.Caches
	}
	return config, err
}

// A cacheMaker makes the system of cache nodes as a runtime needs it.
type cacheMaker func(ringnode.Config) (*ringnode.System, error)

// startLocal gives o its hosts and its testbed.
func (r *running) startLocal(ctx context.Context, o *opened) (_ cacheMaker, err error) {
	node := ringnode.Program{InContainer: r.Runtime == Docker}
	if r.plan.Nodes > 0 {
		if node.Path, err = ringnode.Find(ctx); err != nil {
			return nil, err
		}
	}
	env := r.newEnv()
	config, err := r.machineConfig(env)
	if err != nil {
		return nil, err
	}
	var machine testbed.Machine
	if r.Runtime == Docker {
		machine, err = docker.Start(ctx, config, node.Path, r.Progress)
	} else {
		machine, err = netns.Start(ctx, config)
	}
	if err != nil {
		return nil, err
	}
	o.hosts = testbed.NewLocal(env, machine)
	o.Testbed, err = testbed.New(env, o.hosts)
	return func(c ringnode.Config) (*ringnode.System, error) {
		return ringnode.NewLocal(ctx, c, o.Testbed, o.hosts, node)
	}, err
}

// Hosts describes a plan's hosts. It asks hostDir for the folder of each that has a program.
func Hosts(p *plan.Plan, hostDir func(name string) (string, error)) ([]proc.Host, error) {
	hosts := proc.Named(p.Names()...)
	for i, h := range p.Hosts {
		if h.Program == "" {
			continue
		}
		dir, err := hostDir(h.Name)
		if err != nil {
			return nil, err
		}
		if hosts[i], err = p.Machine(i, dir); err != nil {
			return nil, err
		}
	}
	return hosts, nil
}

// SampleHosts is Hosts for checks before a run, when there are no folders yet.
func SampleHosts(p *plan.Plan) ([]proc.Host, error) {
	return Hosts(p, func(name string) (string, error) { return "/" + name, nil })
}

// FindPrograms makes sure that all that a plan runs exists.
func FindPrograms(ctx context.Context, p *plan.Plan) error {
	err := testbed.FindPrograms(p)
	if err == nil && p.Nodes > 0 {
		_, err = ringnode.Find(ctx)
	}
	return err
}
