package swarm

import (
	"context"
	"crypto/tls"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path"
	"path/filepath"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/caching/ringnode"
	"github.com/ringlab/ringlab/harness/internal/runtime/cluster"
	"github.com/ringlab/ringlab/harness/internal/runtime/docker/engine"
)

const (
	// dialTimeout covers the time that a new overlay network takes to learn its routes.
	dialTimeout    = time.Minute
	secretVariable = "RINGLAB_SECRET"
	// machineRoot leads from an agent's container to the machine's own files.
	machineRoot = "/proc/1/root"
)

func init() {
	if len(os.Args) != 3 || os.Args[0] != program {
		return
	}
	if err := runRole(os.Args[1], os.Args[2]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

func runRole(role, argument string) error {
	if role == roleGateway {
		return runGateway(argument)
	}
	var o agentOptions
	if err := json.Unmarshal([]byte(argument), &o); err != nil {
		return err
	}
	switch role {
	case roleLauncher:
		return runLauncher(o)
	case roleAgent:
		return runAgent(o)
	case roleCleaner:
		return errors.Join(removeContainers(), removeAbandoned())
	default:
		return serve(o)
	}
}

func runAgent(o agentOptions) error {
	if !o.OwnFiles {
		if err := prepareContainer(o.Dir); err != nil {
			return err
		}
		return serve(o)
	}
	_ = removeAbandoned() // what cannot be removed does not hinder this run
	dir := machineRoot + o.Dir
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	// The descriptor stays open, through the exec too.
	if _, err := lock(dir); err != nil {
		return err
	}
	for _, name := range []string{program, nodeProgram} {
		content, err := os.ReadFile(name)
		if err == nil {
			err = os.WriteFile(dir+name, content, 0o755)
		}
		if err != nil {
			return err
		}
	}
	return enterMachine(o)
}

// prepareContainer makes what the image lacks.
func prepareContainer(dir string) error {
	return errors.Join(
		os.MkdirAll(dir, 0o700), os.MkdirAll(os.TempDir(), 0o777), os.MkdirAll("/dev/net", 0o755),
		os.NewSyscallError("mknod", unix.Mknod("/dev/net/tun", unix.S_IFCHR|0o600, int(unix.Mkdev(miscMajor, tunMinor)))))
}

// enterMachine goes on among the machine's files, and returns only if it cannot. Only a
// single thread can go there, so that one starts the program anew. Go runs init
// functions locked to one.
func enterMachine(o agentOptions) error {
	mounts, err := os.Open("/proc/1/ns/mnt")
	if err != nil {
		return err
	}
	defer mounts.Close()
	if err := errors.Join(unix.Unshare(unix.CLONE_FS), unix.Setns(int(mounts.Fd()), unix.CLONE_NEWNS)); err != nil {
		return fmt.Errorf("enter the machine's mount namespace: %w", err)
	}
	err = syscall.Exec(path.Join(o.Dir, program), o.command(roleServer), []string{
		"PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", "HOME=/root",
		"DOCKER_HOST=unix://" + engineSocket, secretVariable + "=" + os.Getenv(secretVariable),
	})
	return fmt.Errorf("run ringlab in %s: %w; that must allow programs, and ringlab should be built with CGO_ENABLED=0", agentsParent, err)
}

// serve serves the harness until that closes the connection, and removes the agent's folder.
func serve(o agentOptions) (err error) {
	defer func() { err = errors.Join(err, os.RemoveAll(o.Dir)) }()
	key, keyErr := hex.DecodeString(os.Getenv(secretVariable))
	address, addressErr := netip.ParseAddr(o.Address)
	config, err := secret(key).tls()
	if err := errors.Join(keyErr, addressErr, err, os.Unsetenv(secretVariable)); err != nil {
		return err
	}
	conn, err := tls.DialWithDialer(&net.Dialer{Timeout: dialTimeout}, "tcp", o.Harness, config)
	if err != nil {
		return fmt.Errorf("call the harness: %w; a firewall may be in the way", err)
	}
	return cluster.Serve(conn, cluster.AgentConfig{Name: o.Name, Address: address, Dir: o.Dir, ServeNodes: ringnode.Serve})
}

// removeContainers removes those that killed agents had started for programs.
func removeContainers() error {
	ctx := context.Background()
	if err := os.Setenv("DOCKER_HOST", "unix://"+engineSocket); err != nil {
		return err
	}
	// The engine's socket and the runs' folders are among the machine's files.
	if err := unix.Chroot(machineRoot); err != nil {
		return err
	}
	e, err := engine.Connect(ctx)
	if err != nil {
		return err
	}
	defer e.Close()
	_, err = e.Clean(ctx)
	return err
}

// removeAbandoned removes the folders of agents that were killed, or whose machine lost
// power. An agent holds a lock on its own before it puts anything there.
func removeAbandoned() (failures error) {
	programs, _ := filepath.Glob(path.Join(machineRoot, agentsParent, "ringlab-*-agent", program))
	for _, found := range programs {
		dir := filepath.Dir(found)
		if unused, err := lock(dir); err == nil {
			failures = errors.Join(failures, os.RemoveAll(dir), unix.Close(unused))
		}
	}
	return failures
}

func lock(dir string) (fd int, err error) {
	if fd, err = unix.Open(dir, unix.O_RDONLY|unix.O_DIRECTORY|unix.O_NOFOLLOW, 0); err != nil {
		return 0, &os.PathError{Op: "open", Path: dir, Err: err}
	}
	if err := unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB); err != nil {
		return 0, errors.Join(&os.PathError{Op: "lock", Path: dir, Err: err}, unix.Close(fd))
	}
	return fd, nil
}
