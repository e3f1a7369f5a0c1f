package engine

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/docker/docker/api/types/build"
	"github.com/docker/docker/api/types/registry"

	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/internal/textfile"
)

const (
	maxDockerfile = 1 << 20
	// builtLabel holds all the run's labels for an image that it builds. The classic
	// builder makes an image for each label, and would keep all but the last for good.
	builtLabel = "ringlab.built"
)

// A Builder can make one image. It uses BuildKit through the docker command if it
// can, as Compose does, and otherwise the engine's classic builder.
type Builder struct {
	engine     *Engine
	build      proc.Build
	dockerfile []byte
	// BuildKit tells which of the two it is.
	BuildKit bool
}

// Builder refuses a build that cannot begin. It starts none.
func (e *Engine) Builder(ctx context.Context, b proc.Build) (*Builder, error) {
	name := "build of " + b.Program
	if _, err := os.Stat(b.Context + "/"); err != nil {
		return nil, Unfit(name, "its context: "+err.Error(), "name a folder, from that of the scenario")
	}
	builder := &Builder{engine: e, build: b, dockerfile: []byte(b.Inline)}
	if b.Inline == "" {
		text, err := textfile.Read(b.Dockerfile, maxDockerfile)
		if err == nil {
			builder.dockerfile, err = textfile.Decode(text)
		}
		if err != nil {
			return nil, Unfit(name, err.Error(), "name its Dockerfile in build.dockerfile, from the context's folder")
		}
	}
	// The help fails where the docker command lacks its buildx plug-in.
	builder.BuildKit = os.Getenv("DOCKER_BUILDKIT") != "0" && e.docker(ctx, "build", "--help").Run() == nil
	if line, feature := needsBuildKit(string(builder.dockerfile)); line > 0 && !builder.BuildKit {
		return nil, Unfit(name, fmt.Sprintf("%s:%d: %s needs BuildKit, which is not there", cmp.Or(b.Dockerfile, "build.inline"), line, feature),
			"install the docker command with its buildx plug-in (docker-buildx or docker-buildx-plugin), and do not set DOCKER_BUILDKIT=0")
	}
	return builder, nil
}

// docker returns a command for this engine, whatever context or builder is the user's choice.
func (e *Engine) docker(ctx context.Context, args ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, "docker", args...)
	command.Env = append(os.Environ(), "DOCKER_HOST="+e.DaemonHost(), "DOCKER_CONTEXT=", "DOCKER_BUILDKIT=1", "BUILDX_BUILDER=default")
	command.Cancel = func() error { return command.Process.Signal(os.Interrupt) } // so that it stops its plug-in
	command.WaitDelay = 5 * time.Second
	return command
}

// Build makes the image under a name of the run, with newly pulled base images if
// asked. It tells show of each line that the build prints.
func (b *Builder) Build(ctx context.Context, r *Run, name string, pull bool, show func(string)) error {
	labels, _ := json.Marshal(r.Labels) // strings cannot fail
	output := &buildLog{show: show}
	run := b.classic
	if b.BuildKit {
		run = b.buildKit
	}
	if err := run(ctx, name, string(labels), pull, output); err != nil {
		return cmp.Or(context.Cause(ctx), fmt.Errorf("the build of %s failed: %w%s", b.build.Program, err, output.tail()))
	}
	return nil
}

func (b *Builder) buildKit(ctx context.Context, name, labels string, pull bool, output io.Writer) error {
	command := b.engine.docker(ctx, "build", "--progress=plain", "--tag="+name, "--label="+builtLabel+"="+labels,
		"--file="+cmp.Or(b.build.Dockerfile, "-"), "--target="+b.build.Target, fmt.Sprint("--pull=", pull))
	for key, value := range b.build.Args {
		command.Args = append(command.Args, "--build-arg="+key+"="+value)
	}
	command.Args = append(command.Args, b.build.Context)
	command.Stdin = strings.NewReader(b.build.Inline)
	command.Stdout = output
	command.Stderr = output
	return command.Run()
}

func (b *Builder) classic(ctx context.Context, name, labels string, pull bool, output io.Writer) error {
	options := build.ImageBuildOptions{
		Version: build.BuilderV1, Tags: []string{name}, Labels: map[string]string{builtLabel: labels},
		Dockerfile: addedDockerfile, Target: b.build.Target, PullParent: pull, Remove: true, ForceRemove: true,
		BuildArgs: map[string]*string{}, AuthConfigs: map[string]registry.AuthConfig{},
	}
	// BuildKit defines these. Left empty, they would make a wrong image without a word.
	for key, value := range map[string]string{"OS": "linux", "ARCH": runtime.GOARCH, "PLATFORM": "linux/" + runtime.GOARCH} {
		for _, arg := range []string{"TARGET" + key, "BUILD" + key} {
			if strings.Contains(string(b.dockerfile), arg) {
				options.BuildArgs[arg] = &value
			}
		}
	}
	for key, value := range b.build.Args {
		options.BuildArgs[key] = &value
	}
	file, err := userConfig()
	if err != nil {
		return err
	}
	logIns, _ := file.GetAllCredentials() // most builds need none, and the others say so
	for host, logIn := range logIns {
		options.AuthConfigs[host] = forAPI(logIn)
	}

	archive, w := io.Pipe()
	packed := make(chan error, 1)
	go func() {
		err := writeContext(w, b.build, b.dockerfile)
		packed <- err
		w.CloseWithError(err)
	}()
	response, err := b.engine.ImageBuild(ctx, archive, options)
	if err == nil {
		defer response.Body.Close()
		err = readMessages(response.Body, func(m message) { fmt.Fprint(output, m.Stream) })
	}
	archive.Close()
	if packErr := <-packed; packErr != nil && !errors.Is(packErr, io.ErrClosedPipe) {
		return packErr
	}
	return err
}

// A buildLog keeps the last lines of a build's output.
type buildLog struct {
	show    func(string)
	lines   []string
	partial string
}

func (l *buildLog) Write(b []byte) (int, error) {
	const kept, longest = 30, 1000
	for piece := range strings.Lines(string(b)) {
		l.partial += piece[:min(len(piece), longest-len(l.partial))]
		if !strings.HasSuffix(piece, "\n") {
			continue
		}
		if line := plainLine(l.partial); line != "" {
			l.lines = append(l.lines[max(len(l.lines)+1-kept, 0):], line)
			l.show(line)
		}
		l.partial = ""
	}
	return len(b), nil
}

// tail returns them indented, each after a line break.
func (l *buildLog) tail() (text string) {
	for _, line := range append(slices.Clone(l.lines), plainLine(l.partial)) {
		if line != "" {
			text += "\n  " + line
		}
	}
	return text
}

var terminalCodes = regexp.MustCompile(`\x1b\[[\d;?]*[a-zA-Z]|[\x00-\x08\x0a-\x1f\x7f]`)

func plainLine(line string) string {
	return strings.TrimSpace(terminalCodes.ReplaceAllString(line, ""))
}
