package plan

import (
	"fmt"
	"maps"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"text/template"

	"github.com/ringlab/ringlab/harness/internal/scenario"
	"github.com/ringlab/ringlab/internal/suggest"
)

// maxExpansion is Linux's limit for one argument or variable.
const maxExpansion = 128 << 10

// A peer is a host as templates see it.
type peer struct {
	Name, Address, PublicAddress, Site, Group string
	Index                                     int

	address6 netip.Addr
}

func (h Host) peer() peer {
	return peer{
		Name: h.Name, Address: h.Address.String(), PublicAddress: h.publicAddress().String(),
		Site: h.Site, Group: h.Group, Index: h.index, address6: h.address6,
	}
}

// self is the dot of a template: the host that it is expanded for.
type self struct {
	peer
	Dir, ScenarioDir string
	// Peers are all the hosts of its program, itself included.
	Peers []peer

	plan    *Plan
	program string
}

var templateFields = []string{"Name", "Address", "Address6", "PublicAddress", "Site", "Index", "Group", "Dir", "ScenarioDir", "Peers", "GroupPeers", "Origin"}

// An expander expands templates for one host.
type expander struct {
	plan     *Plan
	host     Host
	dir      string
	problems *scenario.Problems
	// size is the limit of one expansion.
	size int
}

func (p *Plan) expander(host int, dir string, problems *scenario.Problems) expander {
	return expander{p, p.Hosts[host], dir, problems, maxExpansion}
}

func (x expander) functions(b *budget) template.FuncMap {
	return template.FuncMap{
		"address": func(name string) (string, error) {
			host, err := x.plan.Lookup(name)
			return x.plan.Hosts[host].Address.String(), err
		},
		"address6": func(name string) (string, error) {
			host, err := x.plan.Lookup(name)
			if err != nil {
				return "", err
			}
			return x.plan.Hosts[host].peer().Address6()
		},
		"hosts": func(program string) ([]peer, error) {
			if peers, ok := x.plan.byProgram[program]; ok {
				return peers, nil
			}
			return nil, fmt.Errorf("there is no program %q%s", program, suggest.Hint(program, slices.Sorted(maps.Keys(x.plan.byProgram))))
		},
		"published": func(host string, port any) (netip.AddrPort, error) { return x.plan.Published(host, fmt.Sprint(port)) },
		"list":      b.list,
	}
}

var placeholder = regexp.MustCompile(`\{[A-Za-z]+6?\}`)

// list writes a format once for each host, with commas between.
func (b *budget) list(format string, peers []peer) (string, error) {
	valid := []string{"{name}", "{address}", "{site}", "{index}", "{address6}", "{publicAddress}"}
	var fields []int
	for _, found := range placeholder.FindAllString(format, -1) {
		if !slices.Contains(valid, found) {
			return "", fmt.Errorf("unknown placeholder %s%s", found, suggest.Hint(found, valid))
		}
		if found == "{address6}" && len(peers) > 0 && !peers[0].address6.IsValid() {
			return "", errNoIPv6
		}
		fields = append(fields, slices.Index(valid, found))
	}
	around := placeholder.Split(format, -1)
	var out strings.Builder
	for i, p := range peers {
		if i > 0 {
			out.WriteByte(',')
		}
		values := [...]string{p.Name, p.Address, p.Site, strconv.Itoa(p.Index), p.address6.String(), p.PublicAddress}
		for j, text := range around {
			out.WriteString(text)
			if j < len(fields) {
				out.WriteString(values[fields[j]])
			}
		}
		if out.Len() > b.size {
			return "", b.tooLong()
		}
	}
	return out.String(), b.spend(len(peers) / 4)
}

// command returns the arguments of a command, if there is one.
func (x expander) command(key string, c *scenario.Command) []string {
	if c == nil {
		return nil
	}
	if c.Args == nil {
		script, err := protect(x.expand(key, c.Shell, markValues))
		if err != nil {
			x.problems.Add(key, "%v", err)
		}
		return []string{"sh", "-c", script}
	}
	args := make([]string, len(c.Args))
	for i, arg := range c.Args {
		args[i] = x.text(fmt.Sprint(key, ".", i), arg)
	}
	return args
}

func (x expander) text(key, text string) string {
	return x.expand(key, text, func(*template.Template) {})
}

// expand executes a template, which prepare may change first.
func (x expander) expand(key, text string, prepare func(*template.Template)) string {
	if !strings.Contains(text, "{{") {
		return text
	}
	b := &budget{size: x.size, limit: min(maxTurns, maxAllTurns/max(len(x.plan.byProgram[x.host.Program]), 1))}
	out := boundedText{budget: b}
	t, err := template.New("").Funcs(x.functions(b)).Parse(text)
	if err == nil {
		prepare(t)
		b.impose(t)
		err = t.Execute(&out, self{x.host.peer(), x.dir, x.plan.Scenario.Dir(), x.plan.byProgram[x.host.Program], x.plan, x.host.Program})
	}
	if err != nil {
		x.problems.Add(key, "%s", x.explain(err))
		return ""
	}
	return string(out.text)
}

var (
	templatePrefix  = regexp.MustCompile(`^template: :[\d:]+ (executing "" at <.*?>: )?(error calling \w+: )?`)
	unknownField    = regexp.MustCompile(`^can't evaluate field (\w+) in type plan\.(self|peer)`)
	unknownFunction = regexp.MustCompile(`^function "(\w+)" not defined`)
)

// explain rewords an error of text/template for someone who has not seen our
// Go types.
func (x expander) explain(err error) string {
	cause := templatePrefix.ReplaceAllString(err.Error(), "")
	if m := unknownField.FindStringSubmatch(cause); m != nil {
		fields := templateFields
		if m[2] == "peer" {
			fields = fields[:slices.Index(fields, "Dir")]
		}
		cause = fmt.Sprintf("unknown field .%s%s", m[1], suggest.Hint(m[1], fields))
	} else if m := unknownFunction.FindStringSubmatch(cause); m != nil {
		valid := slices.Sorted(maps.Keys(x.functions(nil)))
		for _, field := range templateFields {
			valid = append(valid, "."+field)
		}
		cause = fmt.Sprintf("unknown function %q%s", m[1], suggest.Hint(m[1], valid))
	}
	return "in the template: " + cause
}

// boundedText gathers the output of a template, up to its limit.
type boundedText struct {
	budget *budget
	text   []byte
}

func (b *boundedText) Write(p []byte) (int, error) {
	if len(b.text)+len(p) > b.budget.size {
		return 0, b.budget.tooLong()
	}
	b.text = append(b.text, p...)
	return len(p), nil
}
