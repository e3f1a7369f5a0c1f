package forward

import (
	"fmt"
	"os"
	"strconv"
	"time"
)

const (
	threadsVariable = "RINGLAB_FORWARD_THREADS"
	// maxThreads is where more would only wait for the one that reads all packets.
	maxThreads = 4
	// behindAfter is how long the forwarder works without a sleep before it counts as behind.
	behindAfter = time.Millisecond
	// leastShared is the fewest packets of a turn that are worth handing to another core.
	leastShared = 16
)

// ThreadsFromEnv returns the Config.Threads that the user asks for.
func ThreadsFromEnv() (int, error) {
	text := os.Getenv(threadsVariable)
	if text == "" {
		return 0, nil
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 || n > maxThreads {
		return 0, fmt.Errorf("%s: want a whole number from 1 to %d, got %q", threadsVariable, maxThreads, text)
	}
	return n, nil
}

// extraThreads returns how many other threads should write a turn of so many packets.
func (f *Forwarder) extraThreads(packets int) int {
	switch {
	case packets < leastShared || f.poller.awake() < behindAfter:
		return 0
	case f.threads > 0:
		return f.threads - 1
	default:
		return min(f.spare.count(time.Now()), maxThreads-1)
	}
}
