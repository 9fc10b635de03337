package live

import (
	"errors"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// sealPatience is how long one sender has to give a seal before another is asked.
	sealPatience = 700 * time.Millisecond
	// sealLead is how long before a piece's rescue its seal is fetched from a server.
	sealLead  = 700 * time.Millisecond
	sealRetry = 500 * time.Millisecond
)

var errOtherPiece = errors.New("the seal is that of another piece")

// sealSearch is the quest for one slot's seal.
type sealSearch struct {
	// holders has a bit for the seat of each sender that has advertised the piece, and not been asked yet.
	holders uint64
	// askAt is when a sender may next be asked, and fetchAt a server.
	askAt, fetchAt time.Duration
	fetching       bool
}

// askForSeal asks one of the senders that have it.
func (e *Engine) askForSeal(now time.Duration, s *slot) {
	if s.piece != nil || s.number < e.window.play || now < s.seal.askAt {
		return
	}
	for _, l := range e.links.senders {
		if bit := uint64(1) << l.seat; s.seal.holders&bit != 0 {
			s.seal.holders, s.seal.askAt = s.seal.holders&^bit, now+sealPatience
			e.send(l, wire.AskSeal{Piece: s.number})
			return
		}
	}
}

// seekSeals turns to other senders, and then to a server, for the seals that have not come.
func (e *Engine) seekSeals(now time.Duration) {
	last := e.schedule.head.Next
	if e.schedule.ended() || e.links.byID[Transmitter].confirmed() && e.window.play < last {
		last--
	}
	e.reach(min(last, e.window.play+e.pieces(e.config.Delay+slack)))
	for _, s := range e.window.ahead() {
		if s.piece != nil {
			continue
		}
		e.askForSeal(now, s)
		exists := s.number >= e.schedule.head.First && s.number <= last && e.schedule.known
		pressing := e.lead(now, s) < e.server.rescue+sealLead || e.unaided(now, s)
		if exists && pressing && e.usesServers(now) && !s.seal.fetching && now >= s.seal.fetchAt {
			s.seal.fetching = true
			e.do(engine.Describe{Piece: s.number})
		}
	}
}

// Sealed takes a server's answer to Describe. An error means that it is not the piece's true seal.
func (e *Engine) Sealed(now time.Duration, piece int, data []byte) error {
	s := e.window.at(piece)
	if s == nil || s.piece != nil {
		return nil
	}
	err := e.open(now, s, data)
	if err != nil {
		e.SealFailed(now, piece)
	}
	e.nextTick = 0
	return err
}

// SealFailed reports that Describe brought nothing.
func (e *Engine) SealFailed(now time.Duration, piece int) {
	if s := e.window.at(piece); s != nil {
		s.seal.fetching, s.seal.fetchAt = false, now+sealRetry/2+e.within(sealRetry)
	}
	e.schedule.doubtHead()
}

func (e *Engine) sealFrom(now time.Duration, l *link, m wire.Seal) {
	if !l.sends {
		return
	}
	if s := e.reach(m.Piece); s != nil && s.piece == nil && e.open(now, s, m.Data) != nil {
		e.punish(now, l)
	}
}

func (e *Engine) open(now time.Duration, s *slot, data []byte) error {
	p, err := e.stream.Open(data)
	if err != nil {
		return err
	}
	if p.Number != s.number {
		return errOtherPiece
	}
	s.piece, s.sealed = p, now
	e.advance(now, p)
	e.grade(s)
	e.reconsider(s)
	e.links.rouse()
	e.server.changed = true
	return nil
}
