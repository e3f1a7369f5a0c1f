package topologies

import (
	"os"
	"reflect"
	"strings"
	"testing"
	"time"
)

const cleanMatrix = ",tokyo,são paulo\ntokyo,,259.5\nsão paulo,260,4\n"

func readText(t *testing.T, text string) (*Topology, error) {
	t.Helper()
	t.Chdir(t.TempDir())
	if err := os.WriteFile("rtt.csv", []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return ReadMatrix("rtt.csv")
}

func TestReadMatrixAsPeopleSaveIt(t *testing.T) {
	want := &Topology{
		sites: []string{"tokyo", "são paulo"},
		links: [][]Link{
			{localLink, {Delay: 129750 * time.Microsecond}},
			{{Delay: 130 * time.Millisecond}, {Delay: 2 * time.Millisecond}},
		},
	}
	utf16 := "\xff\xfe"
	for _, r := range cleanMatrix {
		utf16 += string([]byte{byte(r), 0})
	}
	for name, text := range map[string]string{
		"clean":             cleanMatrix,
		"BOM and CRLF":      "\uFEFF" + strings.ReplaceAll(cleanMatrix, "\n", "\r\n"),
		"UTF-16":            utf16,
		"tabs":              strings.ReplaceAll(cleanMatrix, ",", "\t"),
		"decimal commas":    "sep=;\n;tokyo;são paulo\ntokyo;;259,500\nsão paulo;260;4,0\n",
		"quoted commas":     `"","tokyo","são paulo"` + "\ntokyo,,\"259,5\"\nsão paulo,260,4",
		"rows in any order": "from/to,tokyo,são paulo\nsão paulo,260,4\ntokyo,-,259.5\n",
		"units":             ",tokyo,são paulo\ntokyo,n/a,0.2595s\nsão paulo,2.6e2 ms,4000µs\n",
		"title and padding": "Round trips,,,\n# in ms, by ping\n,,,\n , tokyo , são paulo,\n\ntokyo,,259.5,\nsão paulo, 260 ,4,\n,,,\n",
		"no corner":         "tokyo,são paulo\ntokyo,NA,259.5\nsão paulo,260,4\n",
		"margin and case":   ",,tokyo,são paulo\n,TOKYO,,259.5\n,São\u00a0Paulo,260,4\n",
		"decomposed accent": ",tokyo,sa\u0303o paulo\ntokyo,,259.5\nsão paulo,260,4\n",
	} {
		t.Run(name, func(t *testing.T) {
			if got, err := readText(t, text); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("got %v, %v; want %v", got, err, want)
			}
		})
	}
}

func TestReadMatrixRefuses(t *testing.T) {
	for _, tt := range []struct{ text, want string }{
		{"", `rtt.csv: no row names the sites; the first should read like ",tokyo,paris"`},
		{",a,b\na,1,2\n\nb,,1", `rtt.csv:4: the round trip from "b" to "a" is missing`},
		{",a,b\na,1\nb,2,1", `rtt.csv:2: the round trip from "a" to "b" is missing`},
		{",a,b\na,1,2", `rtt.csv:1: "b" has a column but no row`},
		{",a,a\na,1,2", `rtt.csv:1: the site "a" is listed twice`},
		{",a\na,1\na,2", `rtt.csv:3: "a" already has a row, on line 2`},
		{",a\n,ms\na,1", "rtt.csv:2: the row does not start with the name of a site; a table has one row of headings"},
		{",a\nb,1", `rtt.csv:2: "b" has a row but no column; the first row and the first column must name the same sites`},
		{",a\na,1,5", `rtt.csv:2: the row of "a" has 2 values for 1 sites; with decimal commas, separate the cells by semicolons`},
		{",a\na,fast", `rtt.csv:2: the round trip from "a" to "a": "fast" is not a time such as "12.5" (milliseconds), "800us" or "0.2s"`},
		{",a\na,-1", `rtt.csv:2: the round trip from "a" to "a": "-1" is not between 0 and a minute`},
		{",a\na,61s", `rtt.csv:2: the round trip from "a" to "a": "61s" is not between 0 and a minute`},
		{";a\na;1,234", `rtt.csv:2: the round trip from "a" to "a": the comma in "1,234" may mark decimals or thousands; write a decimal point, and no separator of thousands`},
		{";a;b\na;1,5;1.200\nb;2;2", `rtt.csv:2: the round trip from "a" to "b": "1.200" has a point, but other cells have a decimal comma; use one decimal mark, and no separator of thousands`},
		{",S\xe3o", "rtt.csv: line 1 is not UTF-8; save the file as UTF-8"},
		{strings.Repeat(",a", 1001), "rtt.csv:1: 1001 sites are more than the limit of 1000"},
		{strings.Repeat("a,1\n", 2000), "rtt.csv:1022: there are more rows than the limit of 1000 sites allows"},
	} {
		if _, err := readText(t, tt.text); errorText(err) != tt.want {
			t.Errorf("got  %v\nwant %s", err, tt.want)
		}
	}
}

func FuzzMatrix(f *testing.F) {
	f.Add([]byte(cleanMatrix))
	f.Add([]byte("title\n;a;b\nb;1,5;\na;0;2 ms\n"))
	f.Add([]byte("\"a\"\tb\na\t\t1e3\nb\t1\n"))
	f.Fuzz(func(t *testing.T, text []byte) {
		read, err := parseMatrix(text)
		if err != nil {
			return
		}
		links := map[Pair]Link{}
		for i, from := range read.sites {
			for j, to := range read.sites {
				links[Pair{from, to}] = read.Link(i, j)
			}
		}
		if _, err := New(read.sites, links); err != nil {
			t.Errorf("read a topology that is not valid: %v", err)
		}
	})
}
