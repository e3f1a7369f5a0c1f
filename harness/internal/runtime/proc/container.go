package proc

import (
	"cmp"
	"time"
)

// A Container says in which of its host's containers a command runs. The zero value
// asks for a fresh one.
type Container struct {
	// Persistent is for a host's own program, which has the host's limits and finds
	// its files again when it is restarted.
	Persistent bool
	// Inside is for a command that joins the persistent container while that runs.
	Inside bool
}

// An Image says where the image of a host's containers comes from.
type Image struct {
	// Name is empty if there is a Build.
	Name  string
	Build *Build
	Pull  Pull
}

// Pull says when an image, or the base of one that is built, comes from its registry.
type Pull string

// The times to pull.
const (
	PullMissing Pull = "missing"
	PullAlways  Pull = "always"
	PullNever   Pull = "never"
)

// A Build makes an image.
type Build struct {
	// Program is for messages.
	Program string
	// Context and Dockerfile are absolute paths. Inline, unless empty, is the text of
	// a Dockerfile that has no path.
	Context, Dockerfile, Inline string
	Args                        map[string]string
	Target                      string
}

// Settings are what all containers of a host have besides their image.
type Settings struct {
	Volumes         []Volume
	CapAdd, CapDrop []string
	NoNewPrivileges bool
	GroupAdd        []string
	ReadOnly        bool
	// ShmSize, in bytes, and Pids are limits unless zero.
	ShmSize, Pids int64
	Ulimits       []Ulimit
	Init          bool
	// EngineWorkdir is true if an image without a WORKDIR starts in the root, as under
	// `docker run`, and not in the host's folder.
	EngineWorkdir bool
}

// A Volume has one of Name, From and Tmpfs, or none if it is the container's alone.
type Volume struct {
	// Path is where it is mounted.
	Path string
	// Name is that of a volume that lasts as long as the run.
	Name string
	// From is a path of the machine, which Create makes a folder if it is missing.
	From   string
	Create bool
	Tmpfs  bool
	// Options are those of a Tmpfs, as mount(8) takes them.
	Options          []string
	ReadOnly, NoCopy bool
}

// A Ulimit is a resource limit, in which -1 means none.
type Ulimit struct {
	Name       string
	Soft, Hard int64
}

// A Health is a check in a program's own container. A zero field is not given.
type Health struct {
	Args                       []string
	Interval, Timeout          time.Duration
	StartPeriod, StartInterval time.Duration
	Retries                    int
}

// DefaultHealth has the values that the engine takes for those that nobody gives.
var DefaultHealth = Health{Interval: 30 * time.Second, Timeout: 30 * time.Second, StartInterval: 5 * time.Second, Retries: 3}

// Or fills in what h leaves out.
func (h Health) Or(other Health) Health {
	if h.Args == nil {
		h.Args = other.Args
	}
	h.Interval = cmp.Or(h.Interval, other.Interval)
	h.Timeout = cmp.Or(h.Timeout, other.Timeout)
	h.StartPeriod = cmp.Or(h.StartPeriod, other.StartPeriod)
	h.StartInterval = cmp.Or(h.StartInterval, other.StartInterval)
	h.Retries = cmp.Or(h.Retries, other.Retries)
	return h
}
