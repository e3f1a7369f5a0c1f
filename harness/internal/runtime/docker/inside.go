package docker

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"

	api "github.com/docker/docker/api/types/container"
	"github.com/docker/docker/pkg/stdcopy"

	"github.com/ringlab/ringlab/harness/internal/runtime/docker/shim"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// spawnInside runs a command in the container of a host's program. The engine starts
// a second shim there, since by itself it would give the command CAP_SYS_ADMIN, could
// not pass it open files, and could not signal it.
func (m *Machine) spawnInside(ctx context.Context, host int, c proc.Command) (proc.Process, error) {
	running := m.running[host].list()
	i := slices.IndexFunc(running, func(p *process) bool { return p.persistent })
	if i < 0 {
		return nil, errors.New("it is not running")
	}
	command, err := m.shimCommand(host, c)
	if err != nil {
		return nil, err
	}
	files, release, err := m.shimFiles(ctx, host, c)
	if err != nil {
		return nil, err
	}
	defer release()
	socket := fmt.Sprint(m.made.Add(1))
	listener, err := net.Listen("unix", m.socketPath(socket))
	if err != nil {
		return nil, err
	}
	defer listener.Close()
	created, err := m.run.ContainerExecCreate(ctx, running[i].id, api.ExecOptions{Cmd: m.shimArgs(socket), AttachStdout: true, AttachStderr: true})
	if err != nil && strings.Contains(err.Error(), "is paused") {
		return nil, errors.New("it is frozen")
	} else if err != nil {
		return nil, err
	}
	attached, err := m.run.ContainerExecAttach(ctx, created.ID, api.ExecAttachOptions{})
	if err != nil {
		return nil, err
	}
	defer attached.Close()
	printed := make(chan string, 1)
	go func() {
		var text strings.Builder
		_, _ = stdcopy.StdCopy(&text, &text, io.LimitReader(attached.Reader, 1000)) // a part is better than nothing
		printed <- strings.TrimSpace(text.String())
		listener.Close() // in case the shim never got as far as to connect
	}()
	leave := func() {}
	p, err := shim.Start(ctx, listener, command, files, func(conn net.Conn) (err error) {
		leave, err = m.admitInside(host, running[i], peerPID(conn))
		return err
	})
	go func() {
		if p != nil {
			<-p.Done()
		}
		leave()
	}()
	if errors.Is(err, net.ErrClosed) && ctx.Err() == nil {
		return nil, fmt.Errorf("the command did not begin: %s", <-printed)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", c.Path, err)
	}
	return p, nil
}
