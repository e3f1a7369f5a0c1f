package nodeapi

import (
	"sync/atomic"
	"unsafe"

	"github.com/ringlab/ringlab/internal/overlay"
)

// Counters count the messages that a node sends. Kept in a shared file, they
// can be read without waking the node, and after it has been killed.
type Counters struct {
	// Messages counts by class. A message is counted just before it is sent.
	Messages [overlay.Classes]atomic.Int64
	// Datagrams counts those of them that went over UDP.
	Datagrams atomic.Int64
	// MessageLog lets an observer retrace a slow lookup.
	MessageLog MessageLog
	// Scheme holds what the protocol itself reports.
	Scheme overlay.Counters
}

// Bytes returns the counters' own memory, which is also the content of their file.
func (c *Counters) Bytes() []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(c)), unsafe.Sizeof(*c))
}
