package httpcache

import (
	"crypto/sha256"
	"net/http"
	"slices"
	"strings"
)

// Variant returns a digest of the fields of q that r varies on, or nothing if
// there are none. Two requests may share r if their variants are equal (4.1).
// Being a digest, it can go to peers where a client's cookies should not.
func (r *Response) Variant(q *Request) string {
	if len(r.Header["Vary"]) == 0 {
		return ""
	}
	var names []string
	for name := range members(r.Header["Vary"]) {
		names = append(names, http.CanonicalHeaderKey(name))
	}
	slices.Sort(names)
	var text strings.Builder
	for _, name := range slices.Compact(names) {
		text.WriteString(name + "\n")
		if q.has(name) { // an empty field is not an absent one
			text.WriteString(":" + normalize(name, q.header[name]) + "\n")
		}
	}
	sum := sha256.Sum256([]byte(text.String()))
	return string(sum[:16])
}

// normalize removes differences that mean nothing. That is only safe in fields
// whose syntax is known.
func normalize(name string, lines []string) string {
	switch name {
	case "Accept-Encoding", "Accept-Language", "Accept-Charset":
		list := strings.Join(slices.Collect(members(lines)), ",")
		return strings.ToLower(strings.Join(strings.Fields(list), ""))
	case "Accept":
		return strings.Join(slices.Collect(members(lines)), ",")
	default:
		return strings.Join(lines, ", ")
	}
}

func (r *Response) variesOnAnything() bool {
	for name := range members(r.Header["Vary"]) {
		if name == "*" {
			return true
		}
	}
	return false
}
