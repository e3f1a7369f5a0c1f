package cluster

import (
	"errors"
	"io"
	"testing"
)

func TestAConsumerMayCloseWhatItReads(t *testing.T) {
	s := consume(func(r io.Reader) error {
		_, err := io.ReadFull(r, make([]byte, len("archive")))
		return errors.Join(err, r.(io.Closer).Close())
	})
	_, err := io.WriteString(s, "archive, and padding")
	if err = errors.Join(err, s.Close()); err != nil {
		t.Error(err)
	}
}
