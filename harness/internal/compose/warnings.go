package compose

import (
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/sirupsen/logrus"

	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// listening is held while a project loads: compose-go's warnings go to the one standard logger.
var listening sync.Mutex

// A listener keeps warnings, and formats all else as before.
type listener struct {
	logrus.Formatter
	warnings []string
}

// Format implements [logrus.Formatter]. The logger calls it with its lock held.
func (l *listener) Format(entry *logrus.Entry) ([]byte, error) {
	if entry.Level != logrus.WarnLevel {
		return l.Formatter.Format(entry)
	}
	l.warnings = append(l.warnings, entry.Message)
	return nil, nil
}

// listenToWarnings keeps compose-go from printing, until stop returns what it had to say.
func listenToWarnings() (stop func() []string) {
	listening.Lock()
	l := &listener{Formatter: logrus.StandardLogger().Formatter}
	logrus.SetFormatter(l)
	return func() []string {
		defer listening.Unlock()
		logrus.SetFormatter(l.Formatter)
		return l.warnings
	}
}

var unsetVariable = regexp.MustCompile(`^The "(\w+)" variable is not set`)

// noteWarnings tells of variables that are not set. The library's other warnings are
// about old spellings, which it reads all the same.
func (p *project) noteWarnings(warnings []string) {
	slices.Sort(warnings)
	for _, warning := range slices.Compact(warnings) {
		m := unsetVariable.FindStringSubmatch(warning)
		if m == nil {
			continue
		}
		var at scenario.Position // it stays empty for a variable in an env file
		use := regexp.MustCompile(`\$(` + m[1] + `\b|\{` + m[1] + `\})`)
		if s, ok := p.search(func(s spot) bool { return use.MatchString(strings.ReplaceAll(s.node.Value, "$$", "")) }); ok {
			at = s.position()
		}
		p.notes.add(at, "the variable "+m[1]+" is not set, and counts as empty")
	}
}
