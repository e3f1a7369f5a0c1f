// Package rawio reads and writes sockets without telling Go's scheduler.
//
// An ordinary system call wakes the runtime's monitor thread, in case it blocks.
// For a process that sleeps between messages, that costs more than the message
// does. Go's sockets never block, so on Linux this package calls the kernel
// directly and leaves only the waiting to Go's poller. Elsewhere it is package net.
package rawio
