package caching

import (
	"fmt"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/ringlab/ringlab/internal/overlay"
)

func TestCheckTogetherMissesNoNode(t *testing.T) {
	const nodes = 20
	w := &RingWatch{strictness: overlay.Everything}
	for i := range nodes {
		addr := netip.AddrPortFrom(netip.IPv6Loopback(), uint16(i+1))
		w.nodes = append(w.nodes, i)
		w.names = append(w.names, fmt.Sprint("node-", i))
		w.members = append(w.members, overlay.Member{Peer: overlay.Peer{ID: overlay.ID(i) << 59, Addr: addr}})
	}
	w.Truth = overlay.NewTruth(w.members)
	check := func(wrong int) (views int64, err error) {
		var count atomic.Int64
		err = w.CheckTogether(4, func(node int) (overlay.View, error) {
			count.Add(1)
			if node == wrong {
				return overlay.View{}, nil
			}
			return w.Truth.View(w.members[node]), nil
		})
		return count.Load(), err
	}
	// Going backward, each wrong node is the last of its round.
	for wrong := nodes - 1; wrong >= 0; wrong-- {
		if _, err := check(wrong); err == nil || !strings.HasPrefix(err.Error(), w.names[wrong]+":") {
			t.Fatalf("%s is wrong, but the check says %v", w.names[wrong], err)
		}
		if views, _ := check(wrong); views != 1 {
			t.Errorf("while %s stays wrong, a check takes %d views", w.names[wrong], views)
		}
	}
	if views, err := check(-1); err != nil || views != nodes {
		t.Errorf("a correct ring takes %d views, and gives %v", views, err)
	}
}
