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
	const relays, clients, hops, port, length = 500, 32, 6, 7000, 15 * time.Second
	program := filepath.Join(t.TempDir(), "relay")
	build := exec.Command("go", "build", "-o", program, "./testdata/relay")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	must(build.Output())(t)
	tb := harness.Start(t.Context(), t, harness.Config{YAML: fmt.Sprintf(
		`programs: [{name: relay, count: %d, command: [%q], env: {GOMAXPROCS: "1"}, ready: {log: ready}}]`, relays, program)})
	defer tb.Close()
	stops := make([]netip.AddrPort, relays)
	for i := range stops {
		stops[i] = netip.AddrPortFrom(must(tb.Address(fmt.Sprint("relay-", i)))(t), port)
	}

	var lookups atomic.Int64
	var group errgroup.Group
	end := time.Now().Add(length)
	for client := range clients {
		// The socket is connected, so a route starts and ends at one relay.
		gate := stops[clients+client]
		conn := must(tb.Dial(t.Context(), fmt.Sprint("relay-", client), "udp", gate.String()))(t)
		defer conn.Close()
		self, random := netip.MustParseAddrPort(conn.LocalAddr().String()), rand.New(rand.NewPCG(1, uint64(client)))
		_ = conn.SetDeadline(end.Add(time.Minute))
		group.Go(func() error {
			for time.Now().Before(end) {
				var route []byte
				for range hops - 3 {
					route = appendStop(route, stops[random.IntN(relays)])
				}
				if _, err := conn.Write(append(appendStop(appendStop(route, gate), self), 0)); err != nil {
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

func appendStop(route []byte, stop netip.AddrPort) []byte {
	return binary.BigEndian.AppendUint16(append(route, stop.Addr().AsSlice()...), stop.Port())
}

func TestThroughputBesideABareRelay(t *testing.T) {
	before := relayRate(t)
	full, _ := runCommand(t, paper("workload.requests=70000", "workload.warmup=20000"))
	rate, relay := full["throughput"], (before+relayRate(t))/2
	t.Logf("500 nodes answer %.0f requests a second; 500 bare relays do %.0f lookups of 6 hops", rate, relay)
	atLeast(t, "requests over lookups", rate/relay, 0.5)

	half, _ := runCommand(t, paper(fmt.Sprintf("workload.rate=%.0f/s", rate/2), "workload.requests=30000", "workload.warmup=5000"))
	t.Logf("at half of that load the CPU is %.0f%% busy", 100*half["cpu.busy"])
	atMost(t, "ms of WAN lateness at half load, p99", 1000*half["wan.late.p99"], 2)
}
