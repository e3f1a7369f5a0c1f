package scenario

import (
	"regexp"
	"slices"
)

// DefaultNetwork has the cache nodes, and the programs that name no network.
const DefaultNetwork = "default"

// maxNetworks lets a host's networks be the bits of a word.
const maxNetworks = 64

// An Attachment puts a program's hosts on a network.
type Attachment struct {
	Network string
	Options AttachmentOptions
}

// AttachmentOptions hold for one network.
type AttachmentOptions struct {
	// Aliases resolve only for hosts on that network.
	Aliases []string `key:"aliases"`
}

// NetworkNames lists the networks that the program is on.
func (p *Program) NetworkNames() []string {
	if len(p.Networks) == 0 {
		return []string{DefaultNetwork}
	}
	var names []string
	for _, a := range p.Networks {
		names = append(names, a.Network)
	}
	return names
}

// NetworkNames lists all networks, the default one first.
func (s *Scenario) NetworkNames() []string {
	names := []string{DefaultNetwork}
	for _, p := range s.Programs {
		for _, a := range p.Networks {
			if !slices.Contains(names, a.Network) {
				names = append(names, a.Network)
			}
		}
	}
	return names
}

var networkName = regexp.MustCompile(`^[\w.-]{1,255}$`)

func (c checker) attachments(key string, p Program) {
	if !c.atMost(key, len(p.Networks), maxNetworks) {
		return
	}
	for _, a := range p.Networks {
		at := child(key, a.Network)
		if !networkName.MatchString(a.Network) {
			c.Add(at, `%.60q cannot name a network; use letters, digits, "-", "_" and "."`, a.Network)
		}
		c.aliases(child(at, "aliases"), a.Options.Aliases)
	}
}

func (c checker) networks() {
	if n := len(c.s.NetworkNames()); n > maxNetworks {
		c.Add("programs", "%d networks, with the default one, are more than the limit of %d", n, maxNetworks)
	}
	clients := c.s.Clients()
	target := c.s.Target()
	if clients == nil || target == nil {
		return
	}
	if !slices.ContainsFunc(clients.NetworkNames(), func(name string) bool { return slices.Contains(target.NetworkNames(), name) }) {
		c.Add("workload.from", "%s shares no network with %s, and could not ask it", clients.Name, target.Name)
	}
}
