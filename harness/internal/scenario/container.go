package scenario

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Container has the keys of a program that only a container can honour. Each means
// what Compose's key for the same thing does.
type Container struct {
	// Build makes the image, and stands in place of the program's Image.
	Build *Build `key:"build"`
	// Pull says when an image comes from its registry. Empty means missing.
	Pull string `key:"pull" oneof:"missing always never"`
	// Args replace the image's CMD, and leave its ENTRYPOINT. They are templates.
	Args    []string `key:"args"`
	Volumes []Volume `key:"volumes,named"`

	// CapAdd and CapDrop name capabilities, with or without CAP_, or ALL.
	CapAdd          []string `key:"cap_add"`
	CapDrop         []string `key:"cap_drop"`
	NoNewPrivileges bool     `key:"no_new_privileges"`
	// GroupAdd has further groups of the user, as names in the image or as numbers.
	GroupAdd []string `key:"group_add"`
	// ReadOnly is for the image's files, not for volumes.
	ReadOnly bool       `key:"read_only"`
	ShmSize  int64      `key:"shm_size,positive" unit:"bytes"`
	Pids     int64      `key:"pids,positive"`
	Ulimits  []Ulimit   `key:"ulimits,named"`
	Sysctls  []Variable `key:"sysctls,named"`
	// InitProcess is Compose's init: process 1 passes signals on and reaps orphans.
	InitProcess bool `key:"init_process"`
}

// ImageWorkdir is the Workdir that stands for the folder which `docker run` would take.
const ImageWorkdir = "image"

// InContainer reports whether the program's commands run in containers.
func (p *Program) InContainer() bool { return p.Image != "" || p.Container.Build != nil }

// A Build makes an image from a Dockerfile.
type Build struct {
	Context string `key:"context,required,short,live" unit:"path"`
	// Dockerfile is a path from Context, and Inline the text in its place.
	Dockerfile string     `key:"dockerfile"`
	Inline     string     `key:"inline"`
	Args       []Variable `key:"args,named"`
	Target     string     `key:"target"`
}

// A Volume is mounted at an absolute Path in a container.
type Volume struct {
	Path   string
	Source VolumeSource
}

// A VolumeSource has one of Name, From and Tmpfs, or none for a volume that is the
// container's alone.
type VolumeSource struct {
	// Name is that of a volume of the run, which all who name it share.
	Name string `key:"name,short"`
	// From is a file or a folder of the machine. Create makes a missing one, as a folder.
	From     string `key:"from,live" unit:"path"`
	Create   bool   `key:"create"`
	ReadOnly bool   `key:"read_only"`
	// NoCopy keeps a new volume empty, whatever the image has at its path.
	NoCopy bool `key:"no_copy"`

	// Size, Mode and Options, such as exec or uid=1000, are those of a Tmpfs.
	Tmpfs   bool     `key:"tmpfs"`
	Size    int64    `key:"size,positive" unit:"bytes"`
	Mode    *Mode    `key:"mode"`
	Options []string `key:"options"`
}

// A Ulimit limits a resource such as nofile.
type Ulimit struct {
	Name  string
	Limit Rlimit
}

// An Rlimit is written as one number, as soft:hard, or with unlimited or -1 for either.
type Rlimit struct {
	// Soft and Hard are -1 for no limit.
	Soft, Hard int64
}

// UnmarshalText implements [encoding.TextUnmarshaler].
func (r *Rlimit) UnmarshalText(text []byte) error {
	soft, hard, both := strings.Cut(strings.ReplaceAll(string(text), "unlimited", "-1"), ":")
	if !both {
		hard = soft
	}
	var softErr, hardErr error
	r.Soft, softErr = strconv.ParseInt(soft, 10, 64)
	r.Hard, hardErr = strconv.ParseInt(hard, 10, 64)
	switch {
	case softErr != nil || hardErr != nil || r.Soft < -1 || r.Hard < -1:
		return fmt.Errorf(`want a number, unlimited, or a soft and a hard limit as in "1024:4096", got %.60q`, text)
	case uint64(r.Soft) > uint64(r.Hard): // which makes -1 the greatest
		return fmt.Errorf("in %s the soft limit is above the hard one", text)
	}
	return nil
}

// MarshalText implements [encoding.TextMarshaler].
func (r Rlimit) MarshalText() ([]byte, error) {
	text := fmt.Sprint(r.Soft)
	if r.Hard != r.Soft {
		text += fmt.Sprint(":", r.Hard)
	}
	return []byte(strings.ReplaceAll(text, "-1", "unlimited")), nil
}

// A Mode has the permissions of a file. It is written in octal, as for chmod.
type Mode struct{ Bits uint32 }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (m *Mode) UnmarshalText(text []byte) error {
	bits, err := strconv.ParseUint(strings.TrimPrefix(string(text), "0o"), 8, 12)
	if err != nil {
		return fmt.Errorf("want permissions in octal, such as 0640, got %.60q", text)
	}
	m.Bits = uint32(bits)
	return nil
}

// MarshalText implements [encoding.TextMarshaler].
func (m Mode) MarshalText() ([]byte, error) { return fmt.Appendf(nil, "%04o", m.Bits), nil }

// Health is a check that runs in the program's own container, as the engine would run
// it. What is left out is as in the image's HEALTHCHECK, or else Docker's default.
type Health struct {
	// Run is a template.
	Run      *Command      `key:"run,short"`
	Interval time.Duration `key:"interval,positive"`
	Timeout  time.Duration `key:"timeout,positive"`
	// Retries is how many failures in a row fail the start.
	Retries int `key:"retries,positive"`
	// In the StartPeriod failures do not count, and checks come at the StartInterval.
	StartPeriod   time.Duration `key:"start_period"`
	StartInterval time.Duration `key:"start_interval,positive"`
}
