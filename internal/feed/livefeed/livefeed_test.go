package livefeed_test

import (
	"crypto/sha256"
	"slices"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/feed"
	"github.com/shoalvideo/shoal/internal/feed/livefeed"
	"github.com/shoalvideo/shoal/internal/host/livehost/livetest"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/onair"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/wire"
)

const tick = 100 * time.Millisecond

// rig is a feed and the real engine of a viewer with no peers, whose server takes one tick.
type rig struct {
	*WithT
	feed   *livefeed.Feed
	engine *live.Engine
	now    time.Duration
	// end is as in livetest.Head. A router declines every block of the cell withheld.
	end, withheld int
	pending       []engine.Action
	// shift is added to the stream's clock.
	shift time.Duration
}

func newRig(g *WithT) *rig {
	m, config := livetest.Manifest(), live.DefaultConfig()
	config.Limits.Alone = true
	return &rig{WithT: g, feed: livefeed.New(m, titles.Main), engine: live.New(0, config, onair.Stream(m, titles.Main)), withheld: -1}
}

func read(id wire.BlockID, _ engine.Hash) ([]byte, bool) {
	return livetest.Cell(id.Piece, id.Index), true
}

func (r *rig) wait(span time.Duration) {
	for end := r.now + span; r.now < end; r.now += tick {
		r.pending = slices.DeleteFunc(r.pending, r.serve)
		r.feed.Drive(r.now, r.engine, read)
		r.pending = append(r.pending, r.engine.Step(r.now)...)
	}
}

func (r *rig) serve(action engine.Action) (done bool) {
	head := livetest.Head(r.now+r.shift, r.end)
	switch a := action.(type) {
	case live.AskHead:
		r.engine.SetHead(r.now, head)
	case engine.Describe:
		switch {
		case a.Piece >= head.First && a.Piece < head.Next:
			r.Expect(r.engine.Sealed(r.now, a.Piece, livetest.Seal(a.Piece))).To(Succeed())
		case a.Piece < head.First || head.State == manifest.Ended:
			r.engine.SealFailed(r.now, a.Piece)
		default:
			return false
		}
	case engine.Fetch:
		if a.Block.Index == r.withheld {
			r.engine.FetchDeclined(r.now, a.Block)
		} else {
			r.engine.Fetched(r.now, a.Block, sha256.Sum256(livetest.Cell(a.Block.Piece, a.Block.Index)))
		}
	}
	return true
}

func (r *rig) window() manifest.Head {
	window, known := r.feed.Window(r.now, r.engine)
	r.Expect(known).To(BeTrue())
	return window
}

// segment is a request, and what became of it.
type segment struct {
	feed.Request
	// cell is -1 until it is answered.
	cell   int
	missed bool
}

func (r *rig) ask(piece, cell int) *segment {
	s := &segment{cell: -1}
	s.Request = feed.Request{Piece: piece, Cells: []int{cell}, Miss: func() { s.missed = true }, Answer: func(cells []int, data [][]byte) {
		r.Expect(s.cell).To(Equal(-1), "one answer")
		s.cell = cells[0]
		r.Expect(data).To(Equal([][]byte{livetest.Cell(piece, s.cell)}))
		r.Expect(s.cell).To(BeElementOf(map[int][]int{livetest.Large: {livetest.Small, livetest.Large}, livetest.Sound: {livetest.Sound}}[cell]))
	}}
	r.feed.Ask(&s.Request)
	return s
}

func (r *rig) get(piece, cell int) *segment {
	s := r.ask(piece, cell)
	for began := r.now; s.cell < 0 && !s.missed; r.wait(tick) {
		r.Expect(r.now-began).To(BeNumerically("<", 15*time.Second), "the wait for piece %d", piece)
	}
	return s
}

// play takes each piece's sound and then its picture once they are listed, as ffmpeg does. It fails if one is late.
func (r *rig) play(from, count int) (last *segment) {
	var began time.Duration
	for i := range count {
		for r.window().Next <= from+i {
			r.wait(time.Second)
		}
		r.get(from+i, livetest.Sound)
		if last = r.get(from+i, livetest.Large); i == 0 {
			began = r.now
		}
		r.Expect(last.missed).To(BeFalse())
		r.Expect(r.now).To(BeNumerically("<=", began+time.Duration(i)*time.Second), "piece %d", from+i)
	}
	return last
}

func TestAPlayerStartsAtTheDelayAndIsNeverLate(t *testing.T) {
	for _, arrival := range []time.Duration{2 * tick, 40 * time.Second} {
		r := newRig(NewWithT(t))
		r.wait(arrival)
		window := r.window()
		first := window.Next - livefeed.HoldBack
		r.Expect(livetest.Head(r.now, 0).Next - first).To(BeNumerically("~", 7, 1))
		r.Expect(window.NextAt).To(Equal(livetest.Head(time.Duration(window.Next-livetest.Backlog)*time.Second, 0).NextAt))
		r.Expect(r.engine.Ready(first)).To(Equal(arrival > time.Second), "a peer with no player keeps up")
		r.Expect(r.play(first, 30).cell).To(Equal(livetest.Large))
	}
}

func TestANewStreamIsListedOnlyOnceItsFirstPieceIsDue(t *testing.T) {
	r := newRig(NewWithT(t))
	r.shift = -livetest.Backlog * time.Second
	for listed := false; !listed; _, listed = r.feed.Window(r.now, r.engine) {
		r.Expect(r.now).To(BeNumerically("<", manifest.DefaultDelay))
		r.wait(tick)
	}
	r.play(0, 15)
}

func TestAPlayerRewindsAndComesBack(t *testing.T) {
	r := newRig(NewWithT(t))
	r.wait(time.Second)
	r.play(r.window().Next-livefeed.HoldBack, 5)
	r.Expect(r.play(r.window().First+10, 20).cell).To(Equal(livetest.Large))
	r.wait(20 * time.Second)
	r.play(livetest.Head(r.now, 0).Next-7, 10)
}

func TestThePlaylistEndsWithTheLastPiece(t *testing.T) {
	r := newRig(NewWithT(t))
	r.end = livetest.Backlog + 5
	r.wait(time.Second)
	first := r.window().Next - livefeed.HoldBack
	r.play(first, r.end-first)
	r.Expect(r.get(r.end, livetest.Large).missed).To(BeTrue())
	r.Expect(r.window()).To(And(HaveField("State", manifest.Ended), HaveField("Next", r.end)))
}

func TestAPieceThatIsGoneOrFarOffIsMissedAndMovesNothing(t *testing.T) {
	r := newRig(NewWithT(t))
	r.wait(10 * time.Second)
	for _, piece := range []int{0, r.window().First - 1, livetest.Backlog + 1000, manifest.MaxLivePiece} {
		r.Expect(r.get(piece, livetest.Large).missed).To(BeTrue())
	}
	r.Expect(r.engine.Ready(r.engine.Start(r.now))).To(BeTrue())
}

func TestAKnownPlayheadIsHandedAPieceOnlyWhenItIsNear(t *testing.T) {
	r := newRig(NewWithT(t))
	r.wait(10 * time.Second)
	piece := r.engine.Start(r.now) + 5
	r.feed.Observe(time.Duration(piece-5)*time.Second, 1)
	r.feed.Skip(piece)
	s := r.ask(piece, livetest.Large)
	r.wait(time.Second)
	r.Expect(s.cell).To(Equal(-1))
	r.feed.Observe(time.Duration(piece)*time.Second-livefeed.Handover, 1)
	r.wait(tick)
	r.Expect(s.cell).To(Equal(livetest.Large))
}

func TestPlaybackGoesOnAtALowerLevel(t *testing.T) {
	r := newRig(NewWithT(t))
	r.wait(10 * time.Second)
	r.withheld = livetest.Large
	r.Expect(r.play(r.window().Next-livefeed.HoldBack, 15).cell).To(Equal(livetest.Small))
}

func TestEveryRequestIsSettledAndTheWindowOnlyMovesOn(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := newRig(NewWithT(t))
		r.wait(2 * tick)
		var asked []*segment
		last := r.window()
		for range 4 {
			piece := last.Next + rapid.IntRange(-livetest.Rewind-5, 8).Draw(t, "offset")
			asked = append(asked, r.ask(piece, rapid.IntRange(livetest.Large, livetest.Sound).Draw(t, "cell")))
			r.wait(tick * time.Duration(rapid.IntRange(0, 20).Draw(t, "ticks")))
			window := r.window()
			r.Expect(window.First >= last.First && window.Next >= last.Next && window.Next <= livetest.Head(r.now, 0).Next).To(BeTrue())
			last = window
		}
		r.wait(10 * time.Second)
		for _, s := range asked {
			r.Expect(s.missed).To(Equal(s.cell < 0), "piece %d", s.Piece)
		}
	})
}
