//go:build bench && linux

package bench_test

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/ringlab/ringlab/harness"
)

// relayRate returns the lookups a second of 500 bare relays on the same WAN,
// with as many clients as a closed loop has. A lookup is six packets.
func relayRate(t *testing.T) float64 {
	const (
		relays  = 500
		clients = 32
		hops    = 6
		port    = 7000
		length  = 15 * time.Second
	)
	program := filepath.Join(t.TempDir(), "relay")
	build := exec.Command("go", "build", "-o", program, "./testdata/relay")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	must(build.Output())(t)
	tb := harness.Start(t.Context(), t, harness.Config{YAML: fmt.Sprintf(
		`programs: [{name: relay, count: %d, command: [%q], env: {GOMAXPROCS: "1"}, ready: {log: ready}}]`, relays, program)})
	defer tb.Close()
	addresses := make([]netip.AddrPort, relays)
	for i := range addresses {
		addresses[i] = netip.AddrPortFrom(must(tb.Address(fmt.Sprint("relay-", i)))(t), port)
	}

	var lookups atomic.Int64
	var group errgroup.Group
	end := time.Now().Add(length)
	for client := range clients {
		// The socket is connected, so a route starts and ends at one relay.
		first := addresses[clients+client]
		conn := must(tb.Dial(t.Context(), fmt.Sprint("relay-", client), "udp", first.String()))(t)
		defer conn.Close()
		self := netip.MustParseAddrPort(conn.LocalAddr().String())
		random := rand.New(rand.NewPCG(1, uint64(client)))
		_ = conn.SetDeadline(end.Add(time.Minute))
		group.Go(func() error {
			for time.Now().Before(end) {
				var route []byte
				for range hops - 3 {
					route = appendHop(route, addresses[random.IntN(relays)])
				}
				if _, err := conn.Write(append(appendHop(appendHop(route, first), self), 0)); err != nil {
					return err
				}
				if _, err := conn.Read(route); err != nil {
					return err
				}
				lookups.Add(1)
			}
			return nil
		})
	}
	must(0, group.Wait())(t)
	return float64(lookups.Load()) / length.Seconds()
}

func appendHop(route []byte, hop netip.AddrPort) []byte {
	return binary.BigEndian.AppendUint16(append(route, hop.Addr().AsSlice()...), hop.Port())
}

func TestThroughputBesideABareRelay(t *testing.T) {
	before := relayRate(t)
	full, _ := run(t, paper("workload.requests=70000", "workload.warmup=20000"))
	rate := metric(t, full, "throughput")
	relay := (before + relayRate(t)) / 2
	t.Logf("500 nodes answer %.0f requests a second; 500 bare relays do %.0f lookups of 6 hops", rate, relay)
	atLeast(t, "requests over lookups", rate/relay, 0.75)

	half, _ := run(t, paper(fmt.Sprintf("workload.rate=%.0f/s", rate/2), "workload.requests=30000", "workload.warmup=5000"))
	t.Logf("at half of that load the CPU is %.0f%% busy", 100*half["cpu.busy"])
	atMost(t, "ms of WAN lateness at half load, p99", 1000*metric(t, half, "wan.late.p99"), 2)
}
