package run

import (
	"context"
	"errors"

	"github.com/ringlab/ringlab/harness/internal/caching/ringnode"
	"github.com/ringlab/ringlab/harness/internal/progress"
	"github.com/ringlab/ringlab/harness/internal/runtime/cluster"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
	"github.com/ringlab/ringlab/harness/internal/runtime/swarm"
	"github.com/ringlab/ringlab/harness/internal/testbed"
)

// diagnoseCluster does not look for programs: the machines do, once they have agents.
func (o Options) diagnoseCluster(ctx context.Context) error {
	if o.deployment != nil {
		return nil
	}
	return preflight.Unfit(swarm.Diagnose(ctx))
}

func (r *running) deploy(ctx context.Context) (cluster.Deployment, error) {
	if r.deployment != nil {
		return r.deployment, nil
	}
	s := r.plan.Scenario
	return swarm.Deploy(ctx, len(s.Programs)+len(s.Steps) > 0)
}

// startCluster is startLocal on the machines of a swarm.
func (r *running) startCluster(ctx context.Context, o *opened) (cacheMaker, error) {
	r.Progress(progress.Status{Stage: "starting the agents"})
	deployment, err := r.deploy(ctx)
	if err != nil {
		return nil, err
	}
	env := r.newEnv()
	machines := cluster.New(env, deployment)
	config, err := r.machineConfig(env)
	if err == nil {
		err = machines.Start(ctx, config)
	}
	if err != nil {
		return nil, errors.Join(err, machines.Close())
	}
	o.hosts = testbed.NewLocal(env, machines)
	o.Testbed, err = machines.Testbed(o.hosts)
	return func(c ringnode.Config) (*ringnode.System, error) {
		return ringnode.NewRemote(ctx, c, o.Testbed, machines)
	}, err
}
