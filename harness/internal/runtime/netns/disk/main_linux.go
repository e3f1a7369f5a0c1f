package disk

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"sync"
	"syscall"

	"github.com/ringlab/ringlab/harness/internal/ipc"
	"github.com/ringlab/ringlab/harness/internal/runtime/proc"
)

// parentFD is the descriptor of the socket to the init process.
const parentFD = 3

// Main runs the server until its parent hangs up. It does not return.
func Main() {
	conn, err := ipc.FileConn(os.NewFile(parentFD, "socket"))
	if err == nil {
		err = (&server{disks: map[int]*disk{}}).calls().Serve(context.Background(), conn)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		syscall.Exit(1)
	}
	syscall.Exit(0)
}

type server struct {
	mu    sync.Mutex
	disks map[int]*disk
}

// disk returns nil for a host without one.
func (s *server) disk(host int) *disk {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.disks[host]
}

func (s *server) all() (disks []*disk) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, host := range slices.Sorted(maps.Keys(s.disks)) {
		disks = append(disks, s.disks[host])
	}
	return disks
}

func (s *server) add(c Config, folder *os.File) error {
	d, err := newDisk(c, pathOf(folder))
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.disks[c.Host] = d
	return nil
}

func pathOf(f *os.File) string { return fmt.Sprint("/proc/self/fd/", f.Fd()) }

func (s *server) calls() *ipc.Server {
	type none = ipc.None
	calls := new(ipc.Server)
	Add.HandleFiles(calls, func(_ context.Context, c Config, files ipc.Files) (none, ipc.Files, error) {
		defer files.Close()
		return none{}, nil, s.add(c, files[0])
	})
	Serve.HandleFiles(calls, func(_ context.Context, host int, files ipc.Files) (none, ipc.Files, error) {
		defer files.Close()
		return none{}, nil, s.disk(host).serve(files[0])
	})
	Sync.Handle(calls, func(_ context.Context, host int) (none, error) {
		s.disk(host).sync()
		return none{}, nil
	})
	Cut.Handle(calls, func(_ context.Context, hosts []int) (none, error) {
		for _, host := range hosts {
			if d := s.disk(host); d != nil {
				d.cut()
			}
		}
		return none{}, nil
	})
	Lose.Handle(calls, func(_ context.Context, loss proc.PowerLoss) (none, error) {
		return none{}, s.disk(loss.Host).lose(loss)
	})
	Trouble.Handle(calls, func(_ context.Context, r TroubleRequest) (none, error) {
		s.disk(r.Host).setTrouble(r.Fault, r.Trouble)
		return none{}, nil
	})
	Hurry.Handle(calls, func(_ context.Context, r HurryRequest) (none, error) {
		s.disk(r.Host).hurry(!r.End)
		return none{}, nil
	})
	Reports.Handle(calls, func(context.Context, none) (reports []proc.DiskReport, _ error) {
		for _, d := range s.all() {
			reports = append(reports, d.report())
		}
		return reports, nil
	})
	Close.Handle(calls, func(context.Context, none) (_ none, err error) {
		for _, d := range s.all() {
			err = errors.Join(err, d.close())
		}
		return none{}, err
	})
	return calls
}
