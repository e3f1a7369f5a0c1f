package hunt

import (
	"bufio"
	"fmt"
	"hash/fnv"
	"io"
	"math/bits"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"unicode"

	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/plan"
	"github.com/ringlab/ringlab/harness/internal/result"
)

const (
	// maxLogBytes is how much of each host's log is read, and maxLineBytes of each line.
	maxLogBytes  = 4 << 20
	maxLineBytes = 300
	// maxPerRun keeps a log of random text from using up the room for behaviours.
	maxPerRun = 2000
)

// A behaviour is the hash of something that a run did, without what differs from run to run.
type behaviour uint32

type behaviours map[behaviour]bool

func (b behaviours) add(parts ...any) {
	if len(b) < maxPerRun {
		sum := fnv.New32a()
		fmt.Fprintln(sum, parts...)
		b[behaviour(sum.Sum32())] = true
	}
}

// addMetrics takes the order of magnitude of what was measured on cache nodes. It is all
// that the simulator shows, which has no logs.
func (b behaviours) addMetrics(r *result.Result) {
	for key, value := range r.Metrics {
		m, builtIn := metrics.Lookup(metrics.Name(key))
		if !builtIn || !m.OfNodes {
			continue
		}
		if m.Unit != metrics.Count && m.Unit != metrics.Bytes {
			value *= 100
		}
		b.add(key, bits.Len64(uint64(max(value, 0))))
	}
}

// addFolder takes the lines that each program printed, and how often labels moved.
func (b behaviours) addFolder(p *plan.Plan, dir string) error {
	stored, err := result.Open(dir)
	if err != nil {
		return err
	}
	gains := map[string]int{}
	for _, e := range stored.Timeline {
		if e.Effect == result.Labelled && !e.End {
			gains[e.Label]++
			b.add("label", e.Label, gains[e.Label])
		}
	}
	for _, h := range p.Hosts {
		if log, err := os.Open(filepath.Join(stored.LogsDir(), h.Name+".log")); err == nil { // a host may print nothing
			b.addLog(h.Program, log)
			_ = log.Close()
		}
	}
	return nil
}

func (b behaviours) addLog(program string, log io.Reader) {
	lines := bufio.NewReaderSize(io.LimitReader(log, maxLogBytes), maxLineBytes)
	for continued := false; ; {
		line, more, err := lines.ReadLine()
		if err != nil {
			return
		}
		if !continued {
			b.add(program, mask(string(line)))
		}
		continued = more
	}
}

// variable matches the words without a digit that still differ between runs: parts of
// dates, and identifiers in hexadecimal.
var variable = regexp.MustCompile(`^(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec|Mon|Tue|Wed|Thu|Fri|Sat|Sun|[AP]M|[a-f]+|[A-F]+)$`)

// mask keeps the words of a line, and drops its numbers, identifiers, times and addresses.
func mask(line string) string {
	var kept []string
	for word := range strings.FieldsFuncSeq(line, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		if !strings.ContainsFunc(word, unicode.IsDigit) && !variable.MatchString(word) {
			kept = append(kept, word)
		}
	}
	return strings.Join(kept, " ")
}
