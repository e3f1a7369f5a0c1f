package scrape

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/ringlab/ringlab/harness/internal/metrics"
	"github.com/ringlab/ringlab/harness/internal/testbed"
)

const fetchTimeout = 5 * time.Second

// A target is the page of one host.
type target struct {
	host  int
	url   string
	every time.Duration
	// timeout is in real time.
	timeout    time.Duration
	client     http.RoundTripper
	supervisor *testbed.Supervisor

	// mu is held through a fetch, so that pages are taken in in their order.
	mu sync.Mutex
	history
	starts int
	// failure is that of the latest fetch, if the host was up for it.
	failure error
}

// A state is what is known of a host at some moment.
type state struct {
	readings map[metrics.Name]reading
	// failure is not nil if the readings are old, although the host is up.
	failure error
}

// refresh fetches the page, unless a fault keeps the host from serving it.
func (t *target) refresh(ctx context.Context) state {
	t.mu.Lock()
	defer t.mu.Unlock()
	starts := t.supervisor.Starts()
	undisturbed, serving := t.supervisor.Serving()
	var page []series
	var err error
	if serving {
		page, err = t.fetch(ctx, undisturbed)
	}
	switch {
	case ctx.Err() != nil:
	case !serving || undisturbed.Err() != nil || starts != t.supervisor.Starts():
		t.failure = nil
		t.clearGauges()
	case err != nil:
		t.failure = err
	default:
		if starts != t.starts {
			t.restarted()
		}
		t.starts = starts
		t.failure = nil
		t.add(page)
	}
	return state{maps.Clone(t.readings), t.failure}
}

func (t *target) fetch(ctx, undisturbed context.Context) ([]series, error) {
	ctx, cancel := context.WithTimeout(ctx, t.timeout)
	defer cancel()
	defer context.AfterFunc(undisturbed, cancel)()
	var page bytes.Buffer
	if err := testbed.Get(ctx, t.client, t.url, &page); err != nil {
		return nil, err
	}
	if page.Len() >= testbed.MaxPage {
		return nil, fmt.Errorf("the page is over the limit of %d MiB", testbed.MaxPage>>20)
	}
	// A script that prints its page often leaves out the last line's end, or has CRLF.
	return parsePage(strings.NewReader(strings.ReplaceAll(page.String(), "\r\n", "\n") + "\n"))
}
