// Package object is a cached HTTP response, as nodes keep and exchange it.
package object

import (
	"bytes"
	"errors"
	"net/http"
	"strings"
)

// MaxSize is the largest body that is cached. Larger ones pass through.
const MaxSize = 256 << 20

// An Object is a complete response with status 200. It never changes.
type Object struct {
	// encoded is the URL, a line for each header, an empty line and the body.
	encoded []byte
	bodyAt  int
}

// New returns the object for a response to url.
func New(url string, header http.Header, body []byte) *Object {
	var head bytes.Buffer
	head.WriteString(url + "\r\n")
	_ = header.Write(&head) // a Buffer does not fail
	head.WriteString("\r\n")
	return &Object{encoded: append(head.Bytes(), body...), bodyAt: head.Len()}
}

// Decode takes over the result of Encoded.
func Decode(encoded []byte) (*Object, error) {
	end := bytes.Index(encoded, []byte("\r\n\r\n"))
	if end < 0 {
		return nil, errors.New("the object's head has no end")
	}
	return &Object{encoded: encoded, bodyAt: end + 4}, nil
}

// Encoded returns the whole object, for a peer.
func (o *Object) Encoded() []byte { return o.encoded }

// Body returns the response's body.
func (o *Object) Body() []byte { return o.encoded[o.bodyAt:] }

// Size is the length of the body.
func (o *Object) Size() int64 { return int64(len(o.Body())) }

// Head returns the URL and a copy of the header.
func (o *Object) Head() (url string, header http.Header) {
	url, lines, _ := strings.Cut(string(o.encoded[:o.bodyAt]), "\r\n")
	header = http.Header{}
	for line := range strings.SplitSeq(lines, "\r\n") {
		if name, value, ok := strings.Cut(line, ": "); ok {
			header[name] = append(header[name], value)
		}
	}
	return url, header
}
