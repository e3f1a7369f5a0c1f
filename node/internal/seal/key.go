// Package seal authenticates and encrypts what peers say to each other, with
// AES-256-GCM under keys derived from the secret that they share.
package seal

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"errors"
)

// version is the first byte of every datagram and stream.
const version = 1

// The reasons for which something from the network is refused.
var (
	ErrMalformed = errors.New("it is cut short, or of another version")
	ErrForeign   = errors.New("it was not sealed with this ring's key for this node")
	ErrReplayed  = errors.New("it has been seen before")
)

// A Key is a ring's secret.
type Key struct{ root []byte }

// NewKey derives a key from a secret. The empty one gives a key that everybody
// knows, so that a ring without a secret runs the same code.
func NewKey(secret string) Key {
	return Key{must(hkdf.Extract(sha256.New, []byte(secret), []byte("ringnode key, version 1")))}
}

func (k Key) cipher(purpose string) cipher.AEAD {
	return must(cipher.NewGCM(must(aes.NewCipher(must(hkdf.Expand(sha256.New, k.root, purpose, 32))))))
}

// must is for calls that fail only on sizes, which are constants here.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
