package ringnode

import (
	"cmp"
	"os"

	"github.com/ringlab/ringlab/internal/nodeapi"
)

// sharedCounters are a node's counters, in memory that outlasts its processes. Their
// file is not kept open, since thousands would use up the limit on open files.
type sharedCounters struct {
	*nodeapi.Counters
	// unmap is nil until the node has been started.
	unmap func() error
}

// notStarted stands for the counters of all nodes that have yet to start. Nobody writes it.
var notStarted nodeapi.Counters

// move puts the counters in a new file, which the caller closes. No process may be
// using them.
func (c *sharedCounters) move() (_ *os.File, err error) {
	file, err := memoryFile("counters")
	if err != nil {
		return nil, err
	}
	if c.unmap != nil {
		_, err = file.Write(c.Bytes())
	}
	var moved sharedCounters
	if err == nil {
		moved.Counters, moved.unmap, err = nodeapi.MapCounters(file)
	}
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	c.release()
	*c = moved
	return file, nil
}

func (c *sharedCounters) release() {
	if c.unmap != nil {
		_ = c.unmap()
	}
}

// withCounters calls use, unless the nodes' counters have been unmapped.
func (l *localNodes) withCounters(use func()) error {
	l.mapping.Lock()
	defer l.mapping.Unlock()
	if l.unmapped {
		return os.ErrClosed
	}
	use()
	return nil
}

// shareCounters returns the file in which a node's next process goes on counting.
func (l *localNodes) shareCounters(host int) (file *os.File, err error) {
	closed := l.withCounters(func() { file, err = l.nodes[host].counters.move() })
	return file, cmp.Or(closed, err)
}
