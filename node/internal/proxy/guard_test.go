package proxy

import (
	"net/netip"
	"testing"
)

// These tests open no socket. The guards are tried for real in the testbed.

func TestLocalTargets(t *testing.T) {
	for address, local := range map[string]bool{
		"127.9.9.9:80": true, "[::1]:80": true, "0.0.0.0:80": true, "[::]:80": true, "[::ffff:127.0.0.1]:80": true,
		"169.254.7.7:80": true, "[fe80::7%eth0]:80": true, "192.0.2.1:80": false, "[2001:db8::1]:80": false,
	} {
		if err := refuseLocal("tcp", address, nil); (err != nil) != local {
			t.Errorf("%s: got %v", address, err)
		}
	}
	for name, local := range map[string]bool{"LocalHost.": true, "a.localhost": true, "::1": true, "notlocalhost": false} {
		if isLocalName(name) != local {
			t.Errorf("%s: got %v", name, !local)
		}
	}
}

func TestAllowedClients(t *testing.T) {
	p := &Proxy{Config: Config{Clients: []netip.Prefix{netip.MustParsePrefix("192.0.2.0/25")}}}
	for client, allowed := range map[string]bool{"127.0.0.1": true, "::ffff:192.0.2.1": true, "192.0.2.128": false} {
		if p.allowsClient(netip.MustParseAddr(client)) != allowed {
			t.Errorf("%s: got %v", client, !allowed)
		}
	}
}
