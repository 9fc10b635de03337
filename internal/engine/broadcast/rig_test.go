package broadcast

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/wire"
)

const slot, gap = 10 * time.Second, time.Second

// A chunk is one piece, with two blocks that are looped and one of another language.
var pieceBlocks = []engine.Block{{Cell: 0, Size: 100}, {Cell: 0, Size: 100}, {Cell: 1, Size: 10}}

var wrongHash = engine.Hash{1}

func layoutOf(chunks int, sizes ...int) Layout {
	return Layout{
		Title: engine.Title{Pieces: chunks, PieceDuration: slot, Duration: time.Duration(chunks) * slot},
		Layer: layer.Layer{Cells: []int{0}}, Cells: []int{0}, Rate: 160, ChunkPieces: 1, Sizes: sizes, Gap: gap,
	}
}

// plain has none of what a real viewer adds to the thesis, and a buffer of ten chunks.
func plain() Config {
	return Config{
		Uplink: 1, Buffer: 10 * slot, CacheSize: math.MaxInt64, Loaders: 3, PeerQuotas: 3,
		MaxAdverts: 5, QueueLength: 1, JoinGap: time.Second, MaxDialed: 2, MaxLinks: 8,
	}
}

// rig begins just too late for slot 0, linked to the peers 1 to 4.
type rig struct {
	*Engine
	t   *testing.T
	now time.Duration
}

func newRig(t *testing.T, config Config, chunks int) *rig {
	r := &rig{t: t, now: gap + 1}
	r.Engine = New(r.now, config, layoutOf(chunks, 1, 2, 4))
	r.SetClock(0, 0)
	for piece := range chunks {
		r.Described(piece, pieceBlocks)
	}
	for id := wire.PeerID(1); id <= 4; id++ {
		r.Accept(r.now, id)
		r.Connected(id)
	}
	r.step()
	return r
}

func (r *rig) step() []engine.Action { return slices.Clone(r.Step(r.now)) }

func (r *rig) at(now time.Duration) []engine.Action {
	r.now = now
	return r.step()
}

func (r *rig) hold(chunks ...int) {
	for _, chunk := range chunks {
		for _, id := range r.blocksOf(chunk) {
			r.keep(id, new(int))
		}
	}
}

func (r *rig) from(peer wire.PeerID, kind int, numbers ...int64) []engine.Action {
	r.Receive(r.now, peer, record(kind, numbers...))
	return r.step()
}

// offer is an advert, with a chunk and its standing for each entry.
func (r *rig) offer(peer wire.PeerID, speed Speed, entries ...int64) {
	r.Receive(r.now, peer, record(kindAdvert, append([]int64{r.layoutID, int64(speed)}, entries...)...))
}

// ask is a query with the ticket 7.
func (r *rig) ask(peer wire.PeerID, chunk int64, words ...int64) []engine.Action {
	return r.from(peer, kindQuery, append([]int64{7, r.layoutID, chunk, 1}, words...)...)
}

// fetchFrom has a peer accept a query for a chunk.
func (r *rig) fetchFrom(peer wire.PeerID, chunk int64) {
	r.t.Helper()
	r.offer(peer, Normal, chunk, 0)
	r.expect("queried", sentTo(r.step(), kindQuery), peer)
	r.from(peer, kindAccept, r.tickets, 0)
}

func (r *rig) expect(what string, got []wire.PeerID, want ...wire.PeerID) {
	r.t.Helper()
	expect(r.t, what, got, want...)
}

func (r *rig) tuned(actions []engine.Action) (chunks []int) {
	for _, a := range only[TuneIn](actions) {
		chunk, _ := r.layout.Airs(a.Airing)
		chunks = append(chunks, chunk)
	}
	return chunks
}

func expect[T comparable](t *testing.T, what string, got []T, want ...T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func only[T engine.Action](actions []engine.Action) (found []T) {
	for _, action := range actions {
		if a, ok := action.(T); ok {
			found = append(found, a)
		}
	}
	return found
}

func sentTo(actions []engine.Action, kind int) (peers []wire.PeerID) {
	for _, a := range only[engine.Send](actions) {
		if a.Message.(wire.Record).Kind == kind {
			peers = append(peers, a.Peers...)
		}
	}
	return peers
}

func fetched(actions []engine.Action) (blocks []wire.BlockID) {
	for _, a := range only[engine.Fetch](actions) {
		blocks = append(blocks, a.Block)
	}
	return blocks
}

func block(piece, index int) wire.BlockID { return wire.BlockID{Piece: piece, Index: index} }
