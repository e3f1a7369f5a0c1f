package engine

import (
	"context"
	"crypto/rand"
	"os"
	"path/filepath"
	"strings"

	"github.com/docker/docker/api/types/container"
	"github.com/docker/docker/api/types/mount"
)

// Sees reports whether the engine has something at an absolute path. It may not if it
// has a mount namespace of its own, as Ubuntu's snap does, or if ringlab has.
func (e *Engine) Sees(ctx context.Context, path string) bool {
	// The engine checks the mounts before it looks for the image, so nothing is made.
	_, err := e.ContainerCreate(ctx,
		&container.Config{Image: "ringlab-absent-" + strings.ToLower(rand.Text())},
		&container.HostConfig{Mounts: []mount.Mount{{Type: mount.TypeBind, Source: path, Target: "/mnt"}}}, nil, nil, "")
	return err == nil || !strings.Contains(err.Error(), "invalid mount config")
}

// Shares reports whether a folder is the same for the engine, which may have another
// at that path. It fails if it cannot write there.
func (e *Engine) Shares(ctx context.Context, dir string) (bool, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return false, err
	}
	marker, err := os.MkdirTemp(dir, "ringlab-marker-")
	if err != nil {
		return false, err
	}
	seen := e.Sees(ctx, marker)
	return seen, os.Remove(marker)
}

// TempDir returns a folder for temporary files that the engine can mount, or nothing.
func (e *Engine) TempDir(ctx context.Context) string {
	home, _ := os.UserHomeDir()
	for _, dir := range []string{os.TempDir(), home, "/var/tmp"} {
		if dir == "" {
			continue
		}
		if shared, _ := e.Shares(ctx, dir); shared {
			return dir
		}
	}
	return ""
}
