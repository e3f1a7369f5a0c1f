package load

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/ringlab/ringlab/harness/internal/load/history"
	"github.com/ringlab/ringlab/harness/internal/result"
	"github.com/ringlab/ringlab/harness/internal/scenario"
)

// maxError bounds the text that an operation keeps of its error.
const maxError = 200

// A session turns requests into operations, and opens a client whenever it has none.
type session struct {
	driver   Driver
	endpoint Endpoint
	// timeout is in real time.
	timeout time.Duration
	// now returns the time since zero.
	now    func() time.Duration
	client Client
}

func (s *session) open(ctx context.Context) error {
	if s.client != nil {
		return nil
	}
	client, err := s.driver.Open(ctx, s.endpoint)
	if err == nil {
		s.client = client
	}
	return err
}

func (s *session) close() {
	if s.client != nil {
		_ = s.client.Close() // it is often broken already
		s.client = nil
	}
}

// begin returns an operation that is called now.
func (s *session) begin(r history.Request, due time.Duration) history.Op {
	now := result.Seconds(s.now())
	return history.Op{Client: s.endpoint.Name(s.endpoint.Host), Request: r, Due: result.Seconds(due), Call: now, Return: now}
}

func (s *session) do(ctx context.Context, r history.Request, due time.Duration) history.Op {
	ctx, cancel := context.WithTimeout(ctx, s.timeout)
	defer cancel()
	op := s.begin(r, due)
	reply, err := s.send(ctx, r)
	op.Return = result.Seconds(s.now())
	op.Host = reply.Host
	var netErr net.Error
	switch {
	case err == nil:
		op.Outcome = result.OK
		op.Mismatch = reply.Mismatch && r.Kind == history.CAS
		if r.Kind == history.Read {
			op.Values = reply.Values
		}
		return op
	case ctx.Err() != nil || errors.As(err, &netErr) && netErr.Timeout():
		op.Outcome = result.Unknown
		op.Error = "timed out"
	case errors.Is(err, ErrNotApplied):
		op.Outcome = result.Failed
		op.Error = brief(err)
	default:
		op.Outcome = result.Unknown
		op.Error = brief(err)
		op.Garbled = errors.Is(err, ErrGarbled)
	}
	// A late answer must not be taken for that to the next request.
	if op.Outcome == result.Unknown || errors.Is(err, ErrWrongServer) {
		s.close()
	}
	return op
}

func (s *session) send(ctx context.Context, r history.Request) (history.Reply, error) {
	if err := s.open(ctx); err != nil {
		return history.Reply{}, fmt.Errorf("%w: %w", ErrNotApplied, err)
	}
	reply, err := s.client.Do(ctx, r)
	if err == nil && r.Kind == history.Read && s.endpoint.Load.Model == scenario.Register && len(reply.Values) > 1 {
		err = fmt.Errorf("%w: a register holds one value, but the read returned %d", ErrGarbled, len(reply.Values))
	}
	return reply, err
}

func brief(err error) string {
	text := strings.Join(strings.Fields(err.Error()), " ")
	return strings.ToValidUTF8(text[:min(len(text), maxError)], "")
}
