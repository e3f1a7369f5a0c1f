package docker

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/docker/docker/api/types/system"

	"github.com/ringlab/ringlab/harness/internal/runtime/docker/engine"
	"github.com/ringlab/ringlab/harness/internal/runtime/preflight"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// Diagnose checks whether an engine is there that can run the hosts' containers, for
// a run whose folder is out, or below the working folder. It pulls and builds nothing.
func Diagnose(ctx context.Context, hosts []proc.Host, out string) []preflight.Finding {
	e, err := engine.Connect(ctx)
	if err != nil {
		return engine.Findings(err)
	}
	defer e.Close()
	findings := []preflight.Finding{e.Finding()}
	add := func(found ...preflight.Finding) {
		for _, f := range found {
			if !slices.Contains(findings, f) {
				findings = append(findings, f)
			}
		}
	}
	refuse := func(err error) {
		if err != nil {
			add(engine.Findings(err)...)
		}
	}
	refuse(checkFolders(ctx, e, out))
	images := map[string]bool{}
	volumes := map[string]bool{}
	for _, h := range hosts {
		if !h.InImage {
			continue
		}
		refuse(checkLimits(e.About, h))
		if key := ImageKey(h.Image); !images[key] {
			images[key] = true
			add(diagnoseImage(ctx, e, h.Image)...)
		}
		for _, v := range h.Settings.Volumes {
			if v.From != "" && !volumes[v.From] {
				volumes[v.From] = true
				refuse(checkBind(ctx, e, v))
			}
		}
	}
	return findings
}

func diagnoseImage(ctx context.Context, e *engine.Engine, source proc.Image) []preflight.Finding {
	if source.Build != nil {
		builder, err := e.Builder(ctx, *source.Build)
		if err != nil {
			return engine.Findings(err)
		}
		f := preflight.Finding{Name: "build of " + source.Build.Program, OK: true, Detail: "a run will use the classic builder"}
		if builder.BuildKit {
			f.Detail = "a run will use BuildKit"
		}
		return []preflight.Finding{f}
	}
	pull, err := needsPull(ctx, e, source)
	if err != nil {
		return engine.Findings(err)
	}
	f := preflight.Finding{Name: "image " + source.Name, OK: true, Detail: "the engine has it"}
	if registry, _ := engine.Registry(source.Name); pull {
		f.Detail = "a run will pull it from " + registry
	}
	return []preflight.Finding{f}
}

const privateFolders = "an engine from a snap has its own /tmp, and sees little but the home folders"

// checkFolders makes sure that the engine can mount what every run gives it.
func checkFolders(ctx context.Context, e *engine.Engine, out string) error {
	const name = "folders shared with the engine"
	if e.TempDir(ctx) == "" {
		return engine.Unfit(name, "it sees neither "+os.TempDir()+", nor your home folder, nor /var/tmp",
			"set TMPDIR to a folder that has the same path for the engine")
	}
	dir := nearestFolder(out)
	if shared, err := e.Shares(ctx, dir); err == nil && !shared {
		return engine.Unfit(name, "it does not see "+dir+", where the run's folder would be",
			"run from another folder, or name one with --out; "+privateFolders)
	}
	return nil
}

// nearestFolder returns the absolute path, or the longest part of it that exists.
func nearestFolder(path string) string {
	path, _ = filepath.Abs(path)
	for ; path != filepath.Dir(path); path = filepath.Dir(path) {
		if _, err := os.Stat(path); err == nil {
			break
		}
	}
	return path
}

func checkBind(ctx context.Context, e *engine.Engine, v proc.Volume) error {
	name := "volume " + v.Path
	if _, err := os.Stat(v.From); errors.Is(err, fs.ErrNotExist) && !v.Create {
		return engine.Unfit(name, v.From+" does not exist", `make it, or add "create: true" for an empty folder`)
	}
	if source := nearestFolder(v.From); !e.Sees(ctx, source) {
		return engine.Unfit(name, "the engine does not see "+source, "move it; "+privateFolders)
	}
	return nil
}

// checkLimits refuses what the engine would drop with a mere warning.
func checkLimits(about system.Info, h proc.Host) error {
	const name, remedy = "container limits", "enable that cgroup controller; `docker info` warns of those that are missing"
	switch {
	case h.Memory > 0 && !about.MemoryLimit:
		return engine.Unfit(name, "the engine cannot limit memory", remedy)
	case h.Settings.Pids > 0 && !about.PidsLimit:
		return engine.Unfit(name, "the engine cannot limit processes", remedy)
	case h.CPUs > 0 && !about.CPUCfsQuota:
		return engine.Unfit(name, "the engine cannot limit CPU time", remedy)
	case h.CPUs > float64(about.NCPU):
		return engine.Unfit(name, fmt.Sprintf("%v CPUs are more than the engine's %d", h.CPUs, about.NCPU), "lower the program's cpus")
	}
	return nil
}
