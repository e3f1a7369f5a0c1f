//go:build !linux || 386 || s390x

package rawio

import "net"

// UDP is a socket that one goroutine at a time reads, and one writes.
type UDP struct{ *net.UDPConn }

// NewUDP takes over conn.
func NewUDP(conn *net.UDPConn) *UDP { return &UDP{conn} }

// TCP is a connection that one goroutine at a time reads, and one writes.
type TCP struct{ *net.TCPConn }

// NewTCP takes over conn.
func NewTCP(conn *net.TCPConn) *TCP { return &TCP{conn} }
