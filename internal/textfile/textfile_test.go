package textfile

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"testing"
	"unicode/utf8"
)

func TestDecode(t *testing.T) {
	for _, tt := range []struct{ name, raw, want, err string }{
		{name: "empty"},
		{name: "clean", raw: "aé\nb", want: "aé\nb"},
		{name: "byte-order mark", raw: "\xef\xbb\xbfaé\n", want: "aé\n"},
		{name: "line endings", raw: "a\r\nb\rc\r\r\nd\n\n", want: "a\nb\nc\nd\n\n"},
		{name: "Ctrl-Z", raw: "a\r\n\x1a", want: "a\n"},
		{name: "UTF-16LE", raw: "\xff\xfea\x00\xe9\x00\r\x00\n\x00", want: "aé\n"},
		{name: "UTF-16BE", raw: "\xfe\xff\x00a\x00\xe9", want: "aé"},
		{name: "UTF-16LE unmarked", raw: "a\x00\xe9\x00", want: "aé"},
		{name: "UTF-16BE unmarked", raw: "\x00a\x00\xe9", want: "aé"},
		{name: "UTF-32LE", raw: "\xff\xfe\x00\x00a\x00\x00\x00", want: "a"},
		{name: "UTF-32BE", raw: "\x00\x00\xfe\xff\x00\x00\x00a", want: "a"},
		{name: "code page", raw: "a\r\nS\xe3o Paulo", err: "line 2 is not UTF-8; save the file as UTF-8"},
		{name: "binary", raw: "PK\x03\x04\x14\x00", err: "line 1 holds a zero byte, so this is not a text file"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			got, err := Decode([]byte(tt.raw))
			message := ""
			if err != nil {
				message = err.Error()
			}
			if string(got) != tt.want || message != tt.err {
				t.Errorf("got %q, %q; want %q, %q", got, message, tt.want, tt.err)
			}
		})
	}
}

func TestRead(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("a.txt", []byte("ab\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if got, err := Read("a.txt", 4); err != nil || string(got) != "ab\n" {
		t.Errorf("at the limit: got %q, %v", got, err)
	}
	const want = "a.txt: the file is larger than the limit of 3B"
	if _, err := Read("a.txt", 3); err == nil || err.Error() != want {
		t.Errorf("past the limit: got %v, want %s", err, want)
	}
	if _, err := Read("b.txt", 4); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("missing file: got %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte("a\r\nb"))
	f.Add([]byte("\xff\xfea\x00\r\x00"))
	f.Fuzz(func(t *testing.T, raw []byte) {
		text, err := Decode(raw)
		if err == nil && (!utf8.Valid(text) || bytes.ContainsAny(text, "\r\x00") || bytes.HasPrefix(text, []byte(byteOrderMark))) {
			t.Errorf("%q is not clean", text)
		}
	})
}
