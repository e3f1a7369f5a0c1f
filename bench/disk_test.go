//go:build bench && linux

package bench_test

import (
	"fmt"
	"regexp"
	"strconv"
	"testing"

	"github.com/ringlab/ringlab/harness"
)

// Both servers have their stock settings, and their data in the run's folder.
const twoDatabases = `
programs:
  - &postgres
    name: plain
    user: postgres
    private: [/run/postgresql]
    init: /usr/lib/postgresql/*/bin/initdb -D data
    command: exec /usr/lib/postgresql/*/bin/postgres -D data
    ready: {run: pg_isready}
  - {<<: *postgres, name: faulty, disk: data}
`

var transactionRate = regexp.MustCompile(`tps = ([\d.]+)`)

func TestPgbench(t *testing.T) {
	needs(t, "pgbench", "postgresql")
	tb := harness.Start(t.Context(), t, harness.Config{YAML: twoDatabases})
	pgbench := func(host string, args ...string) string {
		return must(tb.Exec(t.Context(), host, append([]string{"pgbench"}, args...)...))(t)
	}
	hosts := []string{"plain", "faulty"}
	for _, host := range hosts {
		pgbench(host, "--initialize", "--scale=10")
	}
	for _, clients := range []int{1, 8} {
		rates := map[string][]float64{}
		for range 3 {
			for _, host := range hosts {
				output := pgbench(host, fmt.Sprint("--client=", clients), "--time=5")
				rates[host] = append(rates[host], must(strconv.ParseFloat(transactionRate.FindStringSubmatch(output)[1], 64))(t))
			}
		}
		onDisk := median(rates["faulty"])
		plain := median(rates["plain"])
		t.Logf("%d clients: %.0f transactions a second on a disk, and %.0f on a plain folder", clients, onDisk, plain)
		atLeast(t, "the first over the second", onDisk/plain, 0.5)
	}
}
