package livesim

import (
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"math"
	"math/rand/v2"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/onair"
	"github.com/shoalvideo/shoal/internal/seal"
	"github.com/shoalvideo/shoal/internal/sim/scenario"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// onAirFor is how long the stream has run at time 0, and so the servers' clock then.
	onAirFor = 2 * manifest.MaxDelay
	// keyFrameShare is the part of a resolution's lowest cell that its key frame takes.
	keyFrameShare = 0.4
	// A scene lasts for some pieces, so each keeps this much of the last one's departure from the mean size.
	sceneMemory = 0.6
)

// Source makes a stream.
type Source struct {
	PieceDuration time.Duration
	Levels        []live.Level
	// Lag is the time from a piece's last frame until the transmitters have it.
	Lag time.Duration
	// Piece is called for each in turn. Its Sealed must not be empty, or shared with another.
	Piece func(number int, at time.Duration) (*live.Piece, error)
}

// ingest signs real seals for pieces of varying size. Their blocks have no bytes, so all hashes are alike.
func ingest(s *scenario.Live, seed uint64) *Source {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	m := *s.Manifest
	m.Live = &manifest.Live{PublicKey: key.Public().(ed25519.PublicKey), Descriptions: m.Live.Descriptions}
	stream, rates := onair.Stream(&m, titles.Main), s.Stream.CellRates
	random, swing := rand.New(rand.NewPCG(seed, 2)), 0.0

	return &Source{
		PieceDuration: stream.PieceDuration, Levels: stream.Levels, Lag: 700 * time.Millisecond,
		Piece: func(number int, at time.Duration) (*live.Piece, error) {
			swing = sceneMemory*swing + math.Sqrt(1-sceneMemory*sceneMemory)*random.NormFloat64()
			p := seal.Piece{Number: number, At: at.Milliseconds(), KeyFrames: make([]int, len(m.Cells))}
			for i, cell := range m.Cells {
				size := rates[i] / 8 * m.PieceDuration
				if track, _ := m.Track(cell.Track); track.Kind == manifest.Video {
					if size *= min(max(1+s.Stream.Variation*swing, 0.1), 3); cell.T == 0 {
						p.KeyFrames[i] = int(keyFrameShare * size)
					}
				}
				blocks := (int(size) + m.BlockSize - 1) / m.BlockSize
				p.Cells = append(p.Cells, manifest.CellData{Size: int(size), Hashes: make([]byte, blocks*sha256.Size)})
			}
			p.Coded = make([]byte, p.Stripes(&m).Count*len(m.Live.Descriptions)*sha256.Size)
			sealed, err := seal.Sign(key, &m, p)
			if err != nil {
				return nil, err
			}
			return onair.Piece(&m, sealed)
		},
	}
}

// stream is what the transmitters have.
type stream struct {
	live.Stream
	// pieces has those from first to next-1. A seal is checked once, and then known by its address.
	pieces      map[int]*live.Piece
	bySeal      map[*byte]*live.Piece
	first, next int
	failure     error
}

func (w *world) startStream() {
	s := &w.stream
	s.pieces, s.bySeal = map[int]*live.Piece{}, map[*byte]*live.Piece{}
	s.Stream = live.Stream{PieceDuration: w.Source.PieceDuration, Levels: w.Source.Levels, Open: func(sealed []byte) (*live.Piece, error) {
		if p := s.bySeal[&sealed[0]]; p != nil {
			return p, nil
		}
		return nil, errors.New("the piece has expired")
	}}
	w.publish()
}

// published is when the transmitters have a piece.
func (w *world) published(piece int) time.Duration {
	return time.Duration(piece+1)*w.Source.PieceDuration + w.Source.Lag - onAirFor
}

func (w *world) publish() {
	s := &w.stream
	for ; w.published(s.next) <= w.clock.Now(); s.next++ {
		p, err := w.Source.Piece(s.next, time.Duration(s.next)*s.PieceDuration)
		if s.failure = err; err != nil {
			return
		}
		s.pieces[s.next], s.bySeal[&p.Sealed[0]] = p, p
		for _, t := range w.transmitters {
			t.pusher.Publish(p)
			t.stepper.Wake()
		}
	}
	for ; w.published(s.first) < w.clock.Now()-2*onAirFor; s.first++ {
		delete(s.bySeal, &s.pieces[s.first].Sealed[0])
		delete(s.pieces, s.first)
	}
	w.clock.After(w.published(s.next)-w.clock.Now(), w.publish)
}

func (w *world) head() manifest.Head {
	s := &w.stream
	return manifest.Head{
		Version: manifest.Version, State: manifest.OnAir, First: max(s.next-int(onAirFor/s.PieceDuration), 0), Next: s.next,
		NextAt: (time.Duration(s.next) * s.PieceDuration).Milliseconds(), Now: (w.clock.Now() + onAirFor).Milliseconds(),
	}
}

// block returns a block that has no size if its piece has expired.
func (w *world) block(id wire.BlockID) engine.Block {
	if p := w.stream.pieces[id.Piece]; p != nil {
		return p.Blocks[id.Index]
	}
	return engine.Block{}
}
