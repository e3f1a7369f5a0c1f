package units

import (
	"testing"
	"time"
)

func TestParseOffset(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"-30s": -30 * time.Second, "+1.5h": 90 * time.Minute, "-5 minutes": -5 * time.Minute, "250ms": 250 * time.Millisecond, "-438000h": -MaxOffset,
	} {
		if got, err := ParseOffset(text); got != want || err != nil {
			t.Errorf("%q: got %v and %v, want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "30", "--1s", "-1 5s", "438001h", "-2562047h47m16.854775808s"} {
		if got, err := ParseOffset(text); err == nil {
			t.Errorf("%q: got %v, want an error", text, got)
		}
	}
}

func FuzzParseOffset(f *testing.F) {
	f.Add("-1m30s")
	f.Fuzz(func(t *testing.T, text string) {
		if d, err := ParseOffset(text); err == nil {
			if again, err := ParseOffset(FormatDuration(d)); again != d || err != nil {
				t.Errorf("%q: %v reads back as %v and %v", text, d, again, err)
			}
		}
	})
}
