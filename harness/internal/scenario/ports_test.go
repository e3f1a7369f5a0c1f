package scenario

import (
	"strings"
	"testing"
)

var portSpellings = map[string]string{
	"80": "80", "0:80": "80", "8080:80/TCP": "8080:80", "53:53/udp": "53:53/udp", "3000-3005": "3000-3005",
	"9090-9091:8080-8081": "9090-9091:8080-8081", "8000-9000:80": "8000-9000:80", "0.0.0.0:8080:80": "8080:80", "[::]:8080:80": "8080:80",
	"127.0.0.1::80": "127.0.0.1::80", "::1:6000:6000": "[::1]:6000:6000", "1-65535:65535": "1-65535:65535",
}

func TestPortsAreReadAsInCompose(t *testing.T) {
	for text, want := range portSpellings {
		var p Port
		err := p.UnmarshalText([]byte(text))
		if got, _ := p.MarshalText(); err != nil || string(got) != want {
			t.Errorf("%s: got %s and %v, want %s", text, got, err, want)
		}
	}
}

func FuzzPort(f *testing.F) {
	for text := range portSpellings {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var first, second Port
		if first.UnmarshalText([]byte(text)) != nil {
			return
		}
		written, _ := first.MarshalText()
		if err := second.UnmarshalText(written); err != nil || first != second || first.Address.IsValid() && !first.Address.IsLoopback() {
			t.Errorf("%q is %+v, and then %+v: %v", text, first, second, err)
		}
	})
}

func FuzzRestart(f *testing.F) {
	f.Add("on-failure:3")
	f.Add("Unless Stopped")
	f.Fuzz(func(t *testing.T, text string) {
		var first, second Restart
		if first.UnmarshalText([]byte(text)) != nil {
			return
		}
		written, _ := first.MarshalText()
		if err := second.UnmarshalText(written); err != nil || first != second {
			t.Errorf("%q is %+v, and then %+v: %v", text, first, second, err)
		}
	})
}

func TestTheKeysOfServicesLoadAgain(t *testing.T) {
	const text = `
programs:
  - {name: db, command: x, networks: back, ports: 5432, restart: "on-failure:3"}
  - {name: job, command: x, finishes: true, after: [db], restart: "no"}
  - name: Web_App
    networks: {front: {aliases: [www]}, back: }
    after: {db: , job: finished, cache: {condition: started, optional: true}}
    hostname: web.example.org
    extra_hosts: {old: 10.0.9.9}`
	s := mustParse(t, text)
	expectSame(t, mustParse(t, string(s.YAML())), s)
	for _, form := range []string{text, string(s.YAML())} {
		if err := validator(t)([]byte(form)); err != nil {
			t.Errorf("the schema refuses %s: %v", form, err)
		}
	}
	if changed := mustParse(t, text, "programs.1.after.0=db", "programs.0.networks.1=front").YAML(); !strings.Contains(string(changed), "networks: [back, front]") {
		t.Errorf("--set gives %s", changed)
	}
}
