//go:build !linux || !amd64

package clock

import (
	"errors"
	"runtime"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
)

func startTracer() (*ipc.Client, int, error) { return nil, 0, errors.ErrUnsupported }

func lacking() (preflight.Finding, bool) {
	return preflight.Finding{
		Name:   findingName,
		Detail: "they need linux/amd64, and this is " + runtime.GOOS + "/" + runtime.GOARCH,
		Remedy: "run the scenario on such a machine",
	}, true
}
