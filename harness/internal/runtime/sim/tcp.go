package sim

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/ringlab/ringlab/harness/internal/network/wan"
)

// TCP is not simulated packet by packet. A transfer's time is worked out at its
// start, from the path as it is then, with Linux's constants.
const (
	segment       = 1448
	packetSize    = 1500
	initialWindow = 10 * segment
	minRTO        = 200 * time.Millisecond
	// A lossy path holds at most mathis / √loss segments (Mathis et al., 1997).
	mathis = 1.22
)

// A path is the two directions between the receiver and the sender of a body.
type path struct {
	forward, back wan.Route
	random        *rand.Rand
	// healsIn, unless zero, is the time until the faults that lose packets are over.
	// waited is how much of it the transfer has spent on time-outs.
	healsIn, waited time.Duration
}

// pathBetween returns false if no connection can be made.
func (s *simulation) pathBetween(receiver, sender int) (path, bool) {
	p := path{forward: s.network.Route(receiver, sender), back: s.network.Route(sender, receiver), random: s.random}
	if p.forward.Loss > 0 || p.back.Loss > 0 {
		p.healsIn = s.lossHealsIn()
	}
	return p, !p.forward.Blocked && !p.back.Blocked && p.forward.Loss < 1 && p.back.Loss < 1
}

// lossHealsIn returns the time until the faults that now lose packets are over. It is
// zero if there is none, or one never ends.
func (s *simulation) lossHealsIn() (left time.Duration) {
	now := s.elapsed()
	for _, f := range s.Plan.Scenario.Faults {
		if f.Loss == nil && f.Corrupt == nil || f.At > now {
			continue
		}
		if f.For == 0 {
			return 0
		}
		left = max(left, f.At+f.For-now)
	}
	return left
}

func (p *path) roundTrip() time.Duration { return p.forward.Delay + p.back.Delay }

// packetTime returns the time until one packet has got over a route.
func (p *path) packetTime(r wan.Route) time.Duration {
	took := r.Delay
	for rto := p.roundTrip() + minRTO; rto < time.Minute && p.loses(r); rto *= 2 {
		took += rto
		p.waited += rto
	}
	return took
}

// loses reports whether the next packet on a route is lost.
func (p *path) loses(r wan.Route) bool {
	healed := p.healsIn > 0 && p.waited >= p.healsIn
	return r.Loss > 0 && !healed && p.random.Float64() < r.Loss
}

// handshakeTime returns the time for a handshake.
func (p *path) handshakeTime() time.Duration { return p.requestTime() + p.packetTime(p.back) }

// requestTime returns the time until the sender has the request.
func (p *path) requestTime() time.Duration { return p.packetTime(p.forward) }

// transferTime returns the time from the sender's first byte to the receiver's last:
// slow start, until the bandwidth or the loss sets the pace.
func (p *path) transferTime(size int64) time.Duration {
	left := float64(size + objectOverhead)
	window := float64(initialWindow)
	maxWindow := math.Inf(1)
	if p.back.Loss > 0 {
		maxWindow = max(mathis/math.Sqrt(p.back.Loss)*segment, initialWindow)
	}
	var onWire time.Duration
	if p.back.BitsPerSecond > 0 {
		onWire = time.Duration(left * packetSize / segment * 8 / float64(p.back.BitsPerSecond) * float64(time.Second))
	}
	rounds := 0.0
	for ; left > window && window < maxWindow; window = min(2*window, maxWindow) {
		left -= window
		rounds++
	}
	rounds += math.Ceil(left/window) - 1
	return p.packetTime(p.back) + max(time.Duration(rounds*float64(p.roundTrip())), onWire)
}
