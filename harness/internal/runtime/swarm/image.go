package swarm

import (
	"context"
	"crypto/sha256"
	"fmt"
	"os"

	"github.com/containerd/errdefs"

	"github.com/ringlab/ringlab/harness/internal/caching/ringnode"
	"github.com/ringlab/ringlab/harness/internal/runtime/docker/engine"
)

const repository = "ringlab-agent"

// An image holds this binary and the node's.
type image struct {
	// name follows from the files, so an agent is never of another version than its
	// harness. An ID would not do: Docker's two image stores give one image different ones.
	name  string
	files []byte
}

// agentImage makes the image, and gives it to the engine unless that has it.
func agentImage(ctx context.Context, e *engine.Engine) (image, error) {
	self, err := os.Executable()
	if err != nil {
		return image{}, err
	}
	node, err := ringnode.Find(ctx)
	if err != nil {
		return image{}, err
	}
	files, err := engine.Archive(ctx, map[string]string{program: self, nodeProgram: node})
	if err != nil {
		return image{}, err
	}
	// Swarm tries to pull every name, even one that the machine has. Nobody can answer
	// at port 0, while anybody might at a public registry.
	name := fmt.Sprintf("localhost:0/%s:%.16x", repository, sha256.Sum256(files))
	if _, err = e.ImageInspect(ctx, name); errdefs.IsNotFound(err) {
		err = e.Import(ctx, name, files, nil)
	}
	return image{name, files}, err
}
