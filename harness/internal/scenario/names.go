package scenario

import (
	"regexp"
	"slices"
	"strings"
)

// maxNames bounds each of a program's lists of names.
const maxNames = 100

// A Service is a port that has a name, for SRV records.
type Service struct {
	Name string
	Port int
}

// An ExtraHost is a name in the /etc/hosts of a program's hosts.
type ExtraHost struct {
	Name string
	// Addresses are templates.
	Addresses []string
}

var (
	serviceLabel = regexp.MustCompile(`^[a-z\d]([a-z\d-]{0,60}[a-z\d])?$`)
	// nameLabel is wider than RFC 1123's rule, as Docker's is: resolvers take underscores too.
	nameLabel = regexp.MustCompile(`^\w[\w-]{0,62}$`)
)

func isDomainName(name string) bool {
	const maxName = 253
	labels := strings.Split(name, ".")
	isNumber := strings.Trim(labels[len(labels)-1], "0123456789") == "" // resolvers would take it for an address
	return len(name) <= maxName && !isNumber && !slices.ContainsFunc(labels, func(l string) bool { return !nameLabel.MatchString(l) })
}

func (c checker) domainName(key, name string) {
	if !isDomainName(name) {
		c.Add(key, `%.60q is no domain name; use letters, digits, "-" and "_", with dots between the parts`, name)
	}
}

func (c checker) aliases(key string, aliases []string) {
	if !c.atMost(key, len(aliases), maxNames) {
		return
	}
	for i, alias := range aliases {
		c.domainName(child(key, i), alias)
		if strings.EqualFold(alias, "localhost") {
			c.Add(child(key, i), "%q has a meaning of its own; choose another name", alias)
		}
	}
}

func (c checker) names(key string, p Program) {
	const maxHostname = 64 // the kernel's limit
	c.aliases(child(key, "aliases"), p.Aliases)
	if len(p.Hostname) > maxHostname {
		c.Add(child(key, "hostname"), "is longer than the limit of %d characters", maxHostname)
	} else if p.Hostname != "" {
		c.domainName(child(key, "hostname"), p.Hostname)
	}
	if !c.atMost(child(key, "services"), len(p.Services), maxNames) || !c.atMost(child(key, "extra_hosts"), len(p.ExtraHosts), maxNames) {
		return
	}
	for _, h := range p.ExtraHosts {
		c.domainName(child(key+".extra_hosts", h.Name), h.Name)
	}
	for _, s := range p.Services {
		if at := child(child(key, "services"), s.Name); !serviceLabel.MatchString(s.Name) {
			c.Add(at, `%.60q cannot name a service; use lower-case letters, digits and "-", as in "http" for _http._tcp`, s.Name)
		} else if s.Port < 1 || s.Port > 65535 {
			c.Add(at, "a port is from 1 to 65535")
		}
	}
}
