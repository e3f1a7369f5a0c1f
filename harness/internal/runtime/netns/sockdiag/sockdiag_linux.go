package sockdiag

import (
	"encoding/binary"
	"errors"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// A socketID is the kernel's struct inet_diag_sockid. It goes back as it came.
type socketID [48]byte

// A request is the kernel's struct inet_diag_req_v2.
type request struct {
	Family, Protocol uint8
	_                [2]byte
	States           uint32
	ID               socketID
}

func (r request) Len() int { return binary.Size(r) }

func (r request) Serialize() []byte {
	b, _ := binary.Append(nil, binary.NativeEndian, r) // fails only for types without a fixed size
	return b
}

func (r request) send(kind, flags int) ([][]byte, error) {
	r.Protocol = unix.IPPROTO_TCP
	message := nl.NewNetlinkRequest(kind, flags)
	message.AddData(r)
	return message.Execute(unix.NETLINK_INET_DIAG, 0)
}

// DestroyConnections destroys those of the calling thread's network namespace, and
// reports whether it found none that could still send anything.
func DestroyConnections() (none bool, err error) {
	const (
		lastState = netlink.TCP_NEW_SYN_REC
		connected = (1<<(lastState+1) - 1) &^ (1<<netlink.TCP_LISTEN | 1<<netlink.TCP_CLOSE)
		// Offsets in the kernel's struct inet_diag_msg.
		stateField, idField = 1, 4
	)
	none = true
	for _, family := range []uint8{unix.AF_INET, unix.AF_INET6} {
		sockets, err := request{Family: family, States: connected}.send(nl.SOCK_DIAG_BY_FAMILY, unix.NLM_F_DUMP)
		if errors.Is(err, netlink.ErrDumpInterrupted) {
			none = false
		} else if err != nil {
			return false, err
		}
		for _, s := range sockets {
			_, err := request{Family: family, ID: socketID(s[idField:])}.send(nl.SOCK_DESTROY, unix.NLM_F_ACK)
			switch {
			case s[stateField] == netlink.TCP_TIME_WAIT && errors.Is(err, unix.EOPNOTSUPP):
				// Older kernels cannot destroy one that has been closed from both ends.
			case err == nil, errors.Is(err, unix.ENOENT), errors.Is(err, unix.ESTALE):
				none = false
			default:
				return false, err
			}
		}
	}
	return none, nil
}

// Supported reports whether the kernel can destroy sockets. It asks for the one on
// port 0, which cannot exist, and so needs no privilege.
func Supported() bool {
	_, err := request{Family: unix.AF_INET}.send(nl.SOCK_DESTROY, unix.NLM_F_ACK)
	return errors.Is(err, unix.ENOENT)
}
