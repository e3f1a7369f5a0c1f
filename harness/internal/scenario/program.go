package scenario

import (
	"syscall"
	"time"

	"github.com/moby/sys/signal"

	"github.com/ringlab/ringlab/faults"
)

// A Program is a command of the user's and the hosts that run it. Its command,
// environment and readiness check are templates.
type Program struct {
	Name string `key:"name,required"`
	// Command is nil for the image's own or, without an image, for a bare host,
	// which is there for steps.
	Command *Command `key:"command"`
	// Image, unless empty, is the image that its commands run in.
	Image     string    `key:"image"`
	Container Container `key:",inline"`
	// Workdir is a template for the working folder of all commands of its hosts. A
	// relative one is in the host's folder.
	Workdir string `key:"workdir"`
	Stop    *Stop  `key:"stop"`
	// CPUs and Memory limit each of its hosts.
	CPUs   float64 `key:"cpus,positive" max:"4096"`
	Memory int64   `key:"memory,positive" unit:"bytes"`
	// Count is the number of hosts, named NAME-0, NAME-1 and so on. Zero means
	// one host, named NAME.
	Count int `key:"count,positive" max:"1000"`
	// Site holds all hosts; Sites are taken in turn. Without either, all of
	// the topology's are.
	Site  string     `key:"site"`
	Sites []string   `key:"sites"`
	Env   []Variable `key:"env,named"`
	// Network overrides the scenario's, key by key.
	Network Access `key:"network"`
	NAT     *NAT   `key:"nat"`
	Ready   *Ready `key:"ready"`

	// Aliases are further names for all its hosts, and Services the ports in their SRV records.
	Aliases  []string  `key:"aliases"`
	Services []Service `key:"services,named"`
	// Hostname, unless empty, is what each of its hosts calls itself, and an alias.
	Hostname   string      `key:"hostname"`
	ExtraHosts []ExtraHost `key:"extra_hosts,named"`
	// Networks is empty for the default one. Hosts that share none do not reach each other.
	Networks []Attachment `key:"networks,named,listed"`
	Ports    []Port       `key:"ports"`

	// User runs all commands of its hosts.
	User string `key:"user"`
	// Private are paths of which each host writes to a copy of its own.
	Private []string `key:"private"`
	Files   []File   `key:"files,named"`
	// Disk is the folder of each host that can fail, and lose what was not synced. A
	// relative one is in the host's folder.
	Disk string `key:"disk"`
	// Init runs once, before the first start, and that waits for the programs in After.
	Init    *Command     `key:"init"`
	After   []Dependency `key:"after,named,listed"`
	Restart Restart      `key:"restart"`
	// Finishes is for a command that is meant to end. The run waits for it.
	Finishes bool `key:"finishes"`
	// StaysUp fails the run if the command ends by itself, even with 0. Finishes overrules it.
	StaysUp bool `key:"stays_up"`
	// FollowsSlowdown says that its commands stretch their own timers by RINGLAB_SLOWDOWN.
	FollowsSlowdown bool `key:"follows_slowdown"`
	// Labels are roles, such as leader, by which faults and steps can select its hosts.
	Labels []Label `key:"labels,named"`
	Scrape *Scrape `key:"scrape"`
	// Cache is nil unless a workload can ask the program for objects.
	Cache *HTTPCache `key:"cache"`
}

// Scrape names a page of metrics for Prometheus.
type Scrape struct {
	// URL is a template.
	URL   string        `key:"url,required,short"`
	Every time.Duration `key:"every,positive" default:"1s"`
	// Chart lists metrics to chart besides the expected ones.
	Chart []string `key:"chart"`
}

// Stop says how a program is asked to end.
type Stop struct {
	// Signal is a name or a number. Empty means the image's STOPSIGNAL, or else SIGTERM.
	Signal string `key:"signal,short"`
	// Grace is how long it then has before it is killed. Nil means 10s.
	Grace *time.Duration `key:"grace"`
}

// Number returns zero if no signal is given, and -1 if it is unknown.
func (s *Stop) Number() syscall.Signal {
	const last = 64 // Linux's SIGRTMAX
	if s == nil || s.Signal == "" {
		return 0
	}
	if number, err := signal.ParseSignal(s.Signal); err == nil && number > 0 && number <= last {
		return number
	}
	return -1
}

// A Label is what a host has while a command on it ends with 0.
type Label struct {
	Name  string
	Check LabelCheck
}

// A LabelCheck is the command of a label.
type LabelCheck struct {
	// Run is a template.
	Run Command `key:"run,required,short,bare"`
	// Inside runs it in the program's own container.
	Inside bool `key:"inside"`
}

// A File is written on a host before its first start. A relative Path is in the
// host's folder.
type File struct {
	Path   string
	Source FileSource
}

// A FileSource is a template, given in place or as a file.
type FileSource struct {
	Text string `key:"text,short"`
	From string `key:"from" unit:"path"`
	// Raw copies it byte for byte.
	Raw  bool  `key:"raw"`
	Mode *Mode `key:"mode"`
	// Owner is a user of the image, with or without a group. Empty means the program's.
	Owner string `key:"owner"`
}

// A Command is written as a string for `sh -c`, or as a list of arguments.
type Command struct {
	Shell string
	Args  []string
}

// A Variable is one entry of an environment.
type Variable struct {
	Name  string
	Value string
}

// Ready tells when a program has started, in one of five ways.
type Ready struct {
	// TCP is a port that accepts connections.
	TCP int `key:"tcp,positive" max:"65535"`
	// HTTP is a URL that answers with success.
	HTTP string `key:"http"`
	// Run is a command that succeeds on the program's host.
	Run *Command `key:"run"`
	// Inside has Run run in the program's own container.
	Inside bool `key:"inside"`
	// Health has its own measure of patience, in place of Timeout.
	Health *Health `key:"health"`
	// Log is text that the program prints.
	Log     string        `key:"log"`
	Timeout time.Duration `key:"timeout,positive" default:"30s"`
}

// A Step runs a command on a host, and checks or records the outcome.
type Step struct {
	Name string        `key:"name"`
	At   time.Duration `key:"at" default:"0s"`
	// On selects the hosts.
	On faults.Targets `key:"on,required"`
	// Run is a template.
	Run Command `key:"run,required"`
	// Inside runs it in the program's own container.
	Inside bool `key:"inside"`
	// Timeout bounds one attempt.
	Timeout time.Duration `key:"timeout,positive" default:"30s"`
	// Retry is for how long a failed step is tried again.
	Retry  time.Duration `key:"retry"`
	Expect Outcome       `key:"expect"`
	Record *Record       `key:"record"`
}

// An Outcome is what a step must do to pass.
type Outcome struct {
	Exit Exit `key:"exit" default:"0"`
	// Output is text that the output contains.
	Output string `key:"output"`
	// Matches is a regular expression that the output matches.
	Matches string `key:"matches"`
	// Duration bounds the time that the command takes, as in "< 2s".
	Duration string `key:"duration"`
}

// A Record makes a metric of a number in a step's output.
type Record struct {
	Metric string `key:"metric,required,short"`
	// Pattern is a regular expression whose one group is the number. Without
	// it, the whole output is.
	Pattern string `key:"pattern"`
	// Unit makes the number a time, and is that of a number printed without one.
	Unit string `key:"unit"`
	// Duration records the time that the step took, not its output.
	Duration bool `key:"duration"`
}
