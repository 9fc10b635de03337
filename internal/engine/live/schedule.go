package live

import (
	"time"

	"github.com/shoalvideo/shoal/internal/manifest"
)

const (
	// Seals tell how far the stream has come, so the head is needed only for the clock, the window and the end.
	headPeriod, headRetry = 20 * time.Second, time.Second
	// A slow answer has an old clock, so a later reading is believed at once, and an earlier one by so much at a time.
	clockSlip = 50 * time.Millisecond
	// A reading that is earlier by this much more than its answer took is of a clock that has been set back.
	clockStep = time.Second
	// A viewer starts at least so many pieces from the edge, whatever the clocks say.
	leastBehind = 2
)

// schedule relates the stream's pieces to the peer's own time.
type schedule struct {
	known bool
	// head has the latest that either a server or a seal has said. rewind is its length when a server last gave a full one.
	head   manifest.Head
	rewind int
	// ahead is the servers' clock less the peer's. nextAt is head.NextAt on the servers' clock.
	ahead, nextAt time.Duration
	// read is what ahead would be by the heads alone.
	read time.Duration

	asking       bool
	asked, askAt time.Duration
}

func (s *schedule) ended() bool { return s.head.State == manifest.Ended }

func (e *Engine) tendHead(now time.Duration) {
	if s := &e.schedule; !s.asking && now >= s.askAt && (e.config.backed() || !s.known) {
		s.asking, s.asked = true, now
		e.do(AskHead{})
	}
}

// doubtHead is for when a server has failed to give what the head promised.
func (s *schedule) doubtHead() { s.askAt = min(s.askAt, s.asked+headRetry) }

// HeadFailed reports that AskHead brought nothing.
func (e *Engine) HeadFailed(now time.Duration) {
	e.schedule.asking, e.schedule.askAt = false, now+headRetry/2+e.within(headRetry)
}

// SetHead takes a server's answer to AskHead.
func (e *Engine) SetHead(now time.Duration, head manifest.Head) {
	s := &e.schedule
	s.setClock(now, time.Duration(head.Now)*time.Millisecond-now)
	if s.asking {
		e.server.answered(now - s.asked)
	}
	s.asking, s.askAt = false, now+headPeriod/2+e.within(headPeriod)
	if head.First > 0 {
		s.rewind = head.Next - head.First
	}
	if !s.known || head.Next >= s.head.Next && !s.ended() {
		s.head, s.nextAt = head, time.Duration(head.NextAt)*time.Millisecond
	}
	s.known, e.nextTick = true, 0
	if !e.window.placed {
		start := e.Start(now)
		e.Play(now, start, e.Due(start)-now)
	}
}

func (s *schedule) setClock(now, ahead time.Duration) {
	if setBack := s.asking && s.read-ahead > now-s.asked+clockStep; setBack || !s.known {
		s.ahead, s.read = ahead, ahead
	} else {
		s.ahead, s.read = max(ahead, s.ahead-clockSlip), max(ahead, s.read-clockSlip)
	}
}

// advance takes note of a seal.
func (e *Engine) advance(now time.Duration, p *Piece) {
	s := &e.schedule
	if p.Number < s.head.Next {
		return
	}
	s.head.Next, s.nextAt = p.Number+1, p.At+e.stream.PieceDuration
	s.head.NextAt = s.nextAt.Milliseconds()
	// No piece is there before its first frame, so the ingest's clock must be ahead of the transmitter's.
	s.ahead = max(s.ahead, p.At-now)
	if s.rewind > 0 {
		s.head.First = max(s.head.First, s.head.Next-s.rewind)
	}
	switch {
	case s.ended():
	case p.Filler:
		s.head.State = manifest.Waiting
	default:
		s.head.State = manifest.OnAir
	}
}

// Head returns how far the stream is known to have come, and false until a server has said.
func (e *Engine) Head() (manifest.Head, bool) { return e.schedule.head, e.schedule.known }

// Due returns when, in the peer's time, a piece starts to be shown at the channel's delay. It needs a Head.
func (e *Engine) Due(piece int) time.Duration {
	s := &e.schedule
	return s.nextAt - s.ahead + e.span(piece-s.head.Next) + e.config.Delay
}

// Start returns the piece that a viewer who joins now should play first: the next that falls due. It needs a Head.
func (e *Engine) Start(now time.Duration) int {
	head := e.schedule.head
	behind := int((e.Due(head.Next) - now) / e.stream.PieceDuration)
	return max(head.Next-min(max(behind, leastBehind), e.pieces(e.config.Delay)), head.First)
}

// Lateness returns how long before now a sealed piece's first frame reached the ingest.
func (e *Engine) Lateness(now time.Duration, p *Piece) time.Duration {
	return now + e.schedule.ahead - p.At
}
