package scenario

import "testing"

func TestBriefLeavesOutWhatChangesNothing(t *testing.T) {
	const text = `format: 1
name: short
nodes: 5
cache: {capacity: 50}
workload: {rate: 10/s}
programs:
  - name: web
    command: 'echo "it''s up"'
    files:
      web.conf:
        text: |
          port 80
            root "/srv"
      odd.conf: {text: " begins with a space\n"}
faults: [{at: 1s, crash: {}}]
hunt: {max_down: 40%, quiet: 0s}
scenario_dir: /srv/lab
`
	s, err := Parse(Source{Data: []byte(text)}, nil)
	if err != nil {
		t.Fatal(err)
	}
	if got := string(s.Brief()); got != text || s.Dir() != "/srv/lab" {
		t.Errorf("in %s, got\n%s", s.Dir(), got)
	}
}

func FuzzDown(f *testing.F) {
	for _, text := range []string{"minority", "all", "2", "25%", "0", "-1", "0%", "120%", "most"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var d, again Down
		if d.UnmarshalText([]byte(text)) != nil {
			return
		}
		written, _ := d.MarshalText()
		if err := again.UnmarshalText(written); err != nil || again != d || d.Hosts < 0 || d.Share > 1 {
			t.Errorf("%q is %v, and then %v: %v", text, d, again, err)
		}
	})
}
