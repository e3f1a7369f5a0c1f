// Package rawio reads and writes sockets, and keeps time, without telling Go's
// scheduler.
//
// An ordinary system call wakes the runtime's monitor thread, in case it blocks.
// For a process that sleeps between messages, that costs more than the message
// does. Go's sockets never block, so on Linux this package calls the kernel
// directly and leaves only the waiting to Go's poller. Elsewhere it is packages
// net and time.
package rawio

import "net"

// Conn returns c as a [TCP], if it is a TCP connection.
func Conn(c net.Conn) net.Conn {
	if tcp, ok := c.(*net.TCPConn); ok {
		return NewTCP(tcp)
	}
	return c
}

// A Listener passes what it accepts through [Conn].
type Listener struct{ net.Listener }

// Accept waits for the next connection.
func (l Listener) Accept() (net.Conn, error) {
	c, err := l.Listener.Accept()
	return Conn(c), err
}
