package swarm

import (
	"cmp"
	"context"
	"errors"
	"net"

	"github.com/ringlab/ringlab/harness/internal/ipc"
)

// runGateway is the container's side. It returns when the harness is gone.
func runGateway(rendezvous string) error {
	harness, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: rendezvous})
	if err != nil {
		return err
	}
	var s ipc.Server
	listenCall.HandleFiles(&s, func(_ context.Context, addresses []string, _ ipc.Files) (ipc.None, ipc.Files, error) {
		listener, err := listenOnAny(addresses)
		if err != nil {
			return ipc.None{}, nil, err
		}
		defer listener.Close()
		file, err := listener.(*net.TCPListener).File()
		return ipc.None{}, ipc.Files{file}, err
	})
	return s.Serve(context.Background(), harness)
}

func listenOnAny(addresses []string) (l net.Listener, err error) {
	if addresses == nil {
		own, err := overlayAddress()
		if err != nil {
			return nil, err
		}
		addresses = []string{own.String() + ":0"}
	}
	for _, address := range addresses {
		if l, err = net.Listen("tcp", address); err == nil {
			break
		}
	}
	return l, err
}

// overlayAddress returns the one address of a container on an internal network.
func overlayAddress() (net.IP, error) {
	addresses, err := net.InterfaceAddrs()
	for _, address := range addresses {
		if subnet, ok := address.(*net.IPNet); ok && subnet.IP.To4() != nil && !subnet.IP.IsLoopback() {
			return subnet.IP, nil
		}
	}
	return nil, cmp.Or(err, errors.New("the container has no IPv4 address"))
}
