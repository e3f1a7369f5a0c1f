// Package engine is what the docker and swarm runtimes share: the way to a
// Docker engine, images pulled, built or made of local programs, and the labels by which all
// that a run made is found again and removed.
package engine

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/docker/docker/api/types/system"
	"github.com/docker/docker/api/types/versions"
	"github.com/docker/docker/client"

	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
)

const (
	// findingName is what doctor calls the engine.
	findingName = "Docker engine"
	// oldestAPI is that of Docker 20.10, the first to give a service capabilities.
	oldestAPI      = "1.41"
	connectTimeout = 30 * time.Second

	localRemedy = "run ringlab on the engine's own machine, with a DOCKER_HOST or a context that names its unix:// socket"
)

// An Engine is a Docker engine on this machine.
type Engine struct {
	*client.Client
	// About is what it said of itself when it was reached.
	About system.Info
}

// Connect reaches the engine that the docker command would. If
// that is of no use, the error is a *preflight.UnfitError.
func Connect(ctx context.Context) (*Engine, error) {
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	chosen, err := chosenEndpoint()
	if err != nil {
		return nil, err
	}
	host := chosen.host
	if err := reach(ctx, chosen); err != nil {
		return nil, err
	}
	c, err := client.NewClientWithOpts(client.WithHost(host), client.WithAPIVersionNegotiation())
	if err != nil {
		return nil, err
	}
	e := &Engine{Client: c}
	if e.About, err = c.Info(ctx); err != nil {
		err = Unfit(findingName, fmt.Sprintf("%s does not answer as one: %v", host, err), "check it with `docker info`")
	} else {
		err = suitable(e.About, c.ClientVersion(), kernelText("osrelease"))
	}
	if err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return e, nil
}

// reach tries the socket itself, because the client's errors hide their cause.
func reach(ctx context.Context, chosen endpoint) error {
	if runtime.GOOS != "linux" {
		return Unfit(findingName, "on "+runtime.GOOS+" its containers run in a virtual machine", "run ringlab on Linux, or use --runtime sim")
	}
	path, local := strings.CutPrefix(chosen.host, "unix://")
	if !local {
		return Unfit(findingName, chosen.namedBy+" names the remote engine "+chosen.host+", and ringlab hands open files to its containers", localRemedy)
	}
	conn, err := new(net.Dialer).DialContext(ctx, "unix", path)
	switch {
	case err == nil:
		return conn.Close()
	case errors.Is(err, fs.ErrNotExist):
		return Unfit(findingName, "there is no socket at "+path+", which "+chosen.namedBy+" names", "install and start Docker, or name its socket in DOCKER_HOST or a context")
	case errors.Is(err, fs.ErrPermission):
		return Unfit(findingName, "you may not use "+path, "run `sudo usermod -aG docker $USER` and log in again, or run as root")
	default:
		return Unfit(findingName, "nothing answers at "+path, "start Docker, as with `sudo systemctl start docker`")
	}
}

func suitable(about system.Info, api, kernel string) error {
	switch {
	case versions.LessThan(api, oldestAPI):
		return Unfit(findingName, "version "+about.ServerVersion+" is too old", "install Docker 20.10 or later")
	case about.KernelVersion != kernel:
		return Unfit(findingName, fmt.Sprintf("it is remote or in a virtual machine: its kernel is %s, and this one is %s", about.KernelVersion, kernel), localRemedy)
	case slices.Contains(about.SecurityOptions, "name=rootless"):
		return Unfit(findingName, "it is rootless, so its containers cannot join a testbed's network", "use an engine that runs as root, or --runtime netns, which needs no root")
	}
	return nil
}

// Finding describes a usable engine.
func (e *Engine) Finding() preflight.Finding {
	return preflight.Finding{Name: findingName, OK: true, Detail: fmt.Sprintf("version %s at %s, API %s", e.About.ServerVersion, e.DaemonHost(), e.ClientVersion())}
}

// Unfit returns the error of one failed check.
func Unfit(name, detail, remedy string) error {
	return &preflight.UnfitError{Findings: []preflight.Finding{{Name: name, Detail: detail, Remedy: remedy}}}
}

// kernelText returns a file of /proc/sys/kernel, or nothing.
func kernelText(name string) string {
	text, _ := os.ReadFile("/proc/sys/kernel/" + name)
	return strings.TrimSpace(string(text))
}

// Findings returns the failed checks that an error stands for.
func Findings(err error) []preflight.Finding {
	if unfit, ok := errors.AsType[*preflight.UnfitError](err); ok {
		return unfit.Findings
	}
	return []preflight.Finding{{Name: findingName, Detail: err.Error()}}
}
