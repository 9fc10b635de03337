package mesh

import (
	"math"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// maxFetches is what a browser opens to one host. On a slow or unknown link there are
	// only minFetches, or the block that is due first would share it with later ones.
	minFetches, maxFetches = 2, 6
	fetchBacklog           = 500 * time.Millisecond

	firstRetry, longestRetry = 250 * time.Millisecond, 4 * time.Second
)

// server is the peer's view of the transmitters, or of the router in front of them.
type server struct {
	fetching []wire.BlockID
	bytes    int
	// seeding is the last block that was fetched out of turn.
	seeding wire.BlockID

	retryAt, retryDelay time.Duration
	// speed counts the server's bytes, and intake the peers' too, while a fetch is under way.
	// At other times peers are keeping up, and how fast they deliver says little of the viewer's link.
	speed, intake speedometer
}

func (s *server) saturated(now time.Duration) bool { return s.speed.busyFor(now) >= saturatedAfter }

func (s *server) measure(now time.Duration, meter speedometer) float64 {
	if s.saturated(now) {
		return meter.rate(now, s.bytes/2)
	}
	// A fetch that has only just begun is no sign of a slow link.
	return meter.rate(meter.marked, 0)
}

// throughput is the rate at which the viewer can get blocks when it is in a hurry.
func (s *server) throughput(now time.Duration) float64 { return s.measure(now, s.intake) }

func (s *server) hasRoom(now time.Duration) bool {
	if now < s.retryAt || len(s.fetching) >= maxFetches {
		return false
	}
	if len(s.fetching) < minFetches {
		return true
	}
	rate := s.measure(now, s.speed)
	return !math.IsInf(rate, 1) && engine.TransferTime(s.bytes, rate) < fetchBacklog
}

func (e *Engine) fetch(now time.Duration, id wire.BlockID, priority engine.Priority) {
	s, p := &e.server, e.inventory.pieces[id.Piece]
	s.speed.mark(now, true)
	s.intake.mark(now, true)
	s.fetching = append(s.fetching, id)
	s.bytes += p.blocks[id.Index].Size
	p.state[id.Index] |= fetching
	e.do(e.terms(now, id, priority))
}

// endFetch reports whether the block was being fetched.
func (e *Engine) endFetch(now time.Duration, id wire.BlockID) bool {
	s := &e.server
	i := slices.Index(s.fetching, id)
	if i < 0 {
		return false
	}
	p := e.inventory.pieces[id.Piece]
	s.fetching = slices.Delete(s.fetching, i, i+1)
	s.bytes -= p.blocks[id.Index].Size
	p.state[id.Index] &^= fetching | expected
	e.nextPlan = 0
	s.speed.mark(now, len(s.fetching) > 0)
	s.intake.mark(now, len(s.fetching) > 0)
	return true
}

// Fetched reports a block from a server, with its hash. It returns whether the host should keep the bytes.
func (e *Engine) Fetched(now time.Duration, id wire.BlockID, hash engine.Hash) bool {
	s := &e.server
	if !slices.Contains(s.fetching, id) {
		return false
	}
	block := e.inventory.pieces[id.Piece].blocks[id.Index]
	if hash != block.Hash {
		e.counters.RejectedBlocks++
		e.FetchFailed(now, id)
		return false
	}
	e.endFetch(now, id)
	s.retryDelay = 0
	s.speed.add(now, block.Size)
	s.intake.add(now, block.Size)
	if i := e.requestFor(id); i >= 0 {
		e.abandon(now, i)
	}
	e.counters.FromServers += int64(block.Size)
	return e.keep(id)
}

// FetchFailed reports that a server did not give a block. It is asked for again after a pause.
func (e *Engine) FetchFailed(now time.Duration, id wire.BlockID) {
	// Fetches fail together, and count once.
	if s := &e.server; e.endFetch(now, id) && now >= s.retryAt {
		s.retryDelay = min(max(2*s.retryDelay, firstRetry), longestRetry)
		s.retryAt = now + s.retryDelay/2 + time.Duration(e.random.Int64N(int64(s.retryDelay/2)))
	}
}

// abortUnwanted frees a slow link of fetches that a seek, a lower layer or a quicker peer has made useless.
// On a fast one they are over before it would help.
func (e *Engine) abortUnwanted(now time.Duration) {
	s := &e.server
	if !s.saturated(now) {
		return
	}
	for _, id := range slices.Clone(s.fetching) {
		if !e.wants(id, e.urgentEnd()) {
			// Some of it has come, and the measure must not forget that.
			partial := e.inventory.pieces[id.Piece].blocks[id.Index].Size / 2
			s.speed.add(now, partial)
			s.intake.add(now, partial)
			e.endFetch(now, id)
			e.do(engine.Abort{Block: id})
		}
	}
}

// wants reports whether a block is missing from the layer of a piece between the play position and end.
func (e *Engine) wants(id wire.BlockID, end int) bool {
	p := e.inventory.pieces[id.Piece]
	cells := e.wantedOf(p)
	return id.Piece >= e.currentPiece() && id.Piece < end && p.state[id.Index]&held == 0 && cells.has(p.blocks[id.Index].Cell)
}

// fill fetches a seeder's blocks in order. It leaves peers alone: their uplink is what the title is short of.
func (e *Engine) fill(now time.Duration) {
	for number := e.firstIncomplete(); number < e.title.Pieces; number++ {
		p := e.described(number)
		if p == nil {
			return
		}
		for index := range p.missing(e.wantedOf(p)) {
			if len(e.server.fetching) >= minFetches || now < e.server.retryAt {
				return
			}
			if p.state[index]&fetching == 0 {
				e.fetch(now, wire.BlockID{Piece: number, Index: index}, engine.Priority{})
			}
		}
	}
}
