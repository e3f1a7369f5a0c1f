package capability

import (
	"strings"
	"testing"
)

func TestGranted(t *testing.T) {
	for _, test := range []struct {
		add, drop string
		want      Set
	}{
		{"", "", 0xa80425fb},
		{"net_admin", "CAP_CHOWN", 0xa80435fa},
		{"KILL", "KILL", 0xa80425fb},
		{"KILL CHECKPOINT_RESTORE", "all", 1<<5 | 1<<40},
		{"ALL", "SYS_ADMIN", All &^ (1 << 21)},
		{"ALL", "ALL CHOWN", All &^ 1},
	} {
		if got := Granted(strings.Fields(test.add), strings.Fields(test.drop)); got != test.want {
			t.Errorf("%+v: got %#x", test, got)
		}
	}
}
