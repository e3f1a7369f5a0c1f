package cluster

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
	"github.com/ringlab/ringlab/internal/units"
)

const (
	// maxSent bounds the files that are sent to each machine.
	maxSent = 512 << 20
	// maxFetched bounds those that come back from each, and maxFetchedFile one of them.
	maxFetched     = 1 << 30
	maxFetchedFile = 16 << 20
)

var (
	// unpackCall returns a stream that takes an archive for the agent's folder.
	unpackCall = ipc.Method[ipc.None, handle]("unpack")
	// finishCall ends all processes, and packs the folders of the named hosts.
	finishCall = ipc.Method[[]string, packed]("finish")
)

type packed struct {
	Archive handle
	// LeftOut names the files that were too large.
	LeftOut []string
}

func (a *agent) serveFiles(s *ipc.Server) {
	unpackCall.Handle(s, func(context.Context, ipc.None) (handle, error) {
		return a.streams.add(consume(func(r io.Reader) error { return unpack(r, a.Dir) })), nil
	})
	finishCall.Handle(s, func(_ context.Context, hosts []string) (packed, error) {
		if err := a.stop(); err != nil {
			return packed{}, err
		}
		files, leftOut := a.filesToFetch(hosts)
		archive := produce(func(w io.Writer) error { return pack(w, files) })
		return packed{a.streams.add(&stream{Reader: archive, Closer: archive}), leftOut}, nil
	})
}

// moveMounts has containers mount the agents' copies of files, and returns the originals.
func (c *Cluster) moveMounts(hosts []proc.Host) (originals []string) {
	for host := range hosts {
		volumes := slices.Clone(hosts[host].Settings.Volumes)
		for i, v := range volumes {
			if v.From != "" {
				originals = append(originals, v.From)
				volumes[i].From = path.Join(c.deployment.Dir(), namedDir, v.From)
			}
		}
		hosts[host].Settings.Volumes = volumes
	}
	return originals
}

// filesToSend lists the scenario's folder if that is wanted, the named files, and for
// cache nodes those that an agent needs to arrive at the same plan.
func (c *Cluster) filesToSend(withScenarioDir bool, named []string) (files []file, _ error) {
	var size int64
	add := func(root, name string, skip func(string) bool) error {
		return walk(root, name, os.Stat, func(f file) error {
			if f.source != root && skip(f.source) {
				return errSkip
			}
			if size += f.size(); size > maxSent {
				return fmt.Errorf("%s: with it, the scenario's files are more than the %s that can be sent to other machines", f.source, units.FormatBytes(maxSent))
			}
			files = append(files, f)
			return nil
		})
	}
	s := c.given.Scenario
	if withScenarioDir {
		// Hidden files are where keys and passwords lie.
		private := func(source string) bool {
			return strings.HasPrefix(filepath.Base(source), ".") || result.IsFolder(source)
		}
		if err := add(s.Dir(), scenarioDir, private); err != nil {
			return nil, err
		}
	}
	if c.given.Nodes > 0 {
		named = append(named, s.Files()...)
	}
	for _, source := range slices.Compact(slices.Sorted(slices.Values(named))) {
		if err := add(source, path.Join(namedDir, source), func(string) bool { return false }); err != nil {
			return nil, err
		}
	}
	return files, nil
}

func send(ctx context.Context, a *Agent, files []file) error {
	return upload(ctx, a, unpackCall, func(w io.Writer) error { return pack(w, files) })
}

// upload writes to the stream that a call opens.
func upload(ctx context.Context, a *Agent, open ipc.Method[ipc.None, handle], write func(io.Writer) error) error {
	h, err := Call(ctx, a, open, ipc.None{})
	if err != nil {
		return err
	}
	to := remoteStream{a, h}
	defer context.AfterFunc(ctx, func() { _ = to.Close() })()
	buffered := bufio.NewWriterSize(to, 8*pieceSize)
	return cmp.Or(write(buffered), buffered.Flush(), to.Close(), context.Cause(ctx))
}

// filesToFetch lists the hosts' folders, and what they wrote to their private paths.
func (a *agent) filesToFetch(hosts []string) (files []file, leftOut []string) {
	var size int64
	for _, host := range hosts {
		for _, name := range []string{path.Join(hostsDir, host), path.Join(hostsDir, ".private", host)} {
			// Most hosts have neither.
			_ = walk(filepath.Join(a.Dir, name), name, os.Lstat, func(f file) error {
				switch {
				case f.name == path.Join(name, ".mounts"): // the kernel's scratch space
					return errSkip
				case f.size() > maxFetchedFile || size+f.size() > maxFetched:
					leftOut = append(leftOut, f.name)
				default:
					size += f.size()
					files = append(files, f)
				}
				return nil
			})
		}
	}
	return files, leftOut
}

// fetchHosts ends a machine's processes, and copies its hosts' folders to the run's.
func (c *Cluster) fetchHosts(machine int, a *Agent) error {
	var names []string
	for _, host := range c.hostsOf(machine) {
		names = append(names, c.given.Hosts[host].Name)
	}
	p, err := Call(context.Background(), a, finishCall, names)
	if err != nil {
		return err
	}
	if p.LeftOut != nil {
		note := fmt.Sprintf("Too large to fetch:\n%s\n", strings.Join(p.LeftOut, "\n"))
		if err := os.WriteFile(c.env.Folder.LogPath("left-on."+a.Name), []byte(note), 0o666); err != nil {
			return err
		}
	}
	archive := produce(func(w io.Writer) error {
		_, err := remoteStream{a, p.Archive}.WriteTo(w)
		return err
	})
	defer archive.Close()
	if err := unpack(archive, c.env.Folder.Path()); err != nil {
		return fmt.Errorf("fetch the hosts' folders from %s: %w", a.Name, err)
	}
	return nil
}
