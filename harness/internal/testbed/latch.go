package testbed

import "sync"

// A latch tells that something has happened. It can be set twice.
type latch struct {
	done <-chan struct{}
	set  func()
}

func newLatch() latch {
	done := make(chan struct{})
	return latch{done, sync.OnceFunc(func() { close(done) })}
}
