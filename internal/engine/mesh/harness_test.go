package mesh

import (
	"slices"
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	second = time.Second
	// The test title has two cells of one block each, and plays at 1 Mbit/s.
	blockSize = 125_000
	titleRate = 1e6
	pieces    = 60
)

var testTitle = engine.Title{Pieces: pieces, PieceDuration: 2 * second, Duration: pieces * 2 * second, Cells: []layer.Position{{}, {T: 1}}}

const (
	peerA wire.PeerID = iota + 1
	peerB
	peerC
	peerX
	peerY
	peerSilent
	peerBusy
	peerLiar
	peerEmpty
	peerSpare
	peerPatient
	peerPressed
	peerUrgent
	peerPrefetch
)

func hashOf(id wire.BlockID) engine.Hash { return engine.Hash{1, byte(id.Piece), byte(id.Index)} }

func block(piece, index int) wire.BlockID { return wire.BlockID{Piece: piece, Index: index} }

func newEngine(now time.Duration, change func(*Config)) *Engine {
	config := DefaultConfig()
	if change != nil {
		change(&config)
	}
	e := New(now, config, testTitle)
	for piece := range pieces {
		e.Described(piece, []engine.Block{
			{Cell: 0, Size: blockSize, Hash: hashOf(block(piece, 0))},
			{Cell: 1, Size: blockSize, Hash: hashOf(block(piece, 1))},
		})
	}
	e.Select([]int{0, 1}, titleRate)
	return e
}

// holding makes an engine that has played for a while, and holds the pieces before the given one.
func holding(until int, change func(*Config)) *Engine {
	e := newEngine(-time.Minute, change)
	e.TrackerLost()
	for piece := range until {
		e.keep(block(piece, 0))
		e.keep(block(piece, 1))
	}
	e.advertise(-second)
	// It has found the server to be fast.
	e.server.speed = speedometer{bytes: 1e9, seconds: 1}
	e.server.intake = e.server.speed
	return e
}

// link connects a neighbour that holds the pieces from first up to end.
func link(e *Engine, id wire.PeerID, first, end int) {
	e.Accept(0, id)
	e.Connected(id)
	var have wire.Have
	for piece := first; piece < end; piece++ {
		have.Pieces = append(have.Pieces, wire.PieceMap{Piece: piece, Blocks: wire.Bits{3}})
	}
	e.Receive(0, id, have)
}

func only[A engine.Action](actions []engine.Action) []A {
	var found []A
	for _, action := range actions {
		if a, ok := action.(A); ok {
			found = append(found, a)
		}
	}
	return found
}

type addressed[M wire.Message] struct {
	to      wire.PeerID
	message M
}

func sent[M wire.Message](actions []engine.Action) []addressed[M] {
	var found []addressed[M]
	for _, send := range only[engine.Send](actions) {
		if m, ok := send.Message.(M); ok {
			for _, to := range send.Peers {
				found = append(found, addressed[M]{to, m})
			}
		}
	}
	return found
}

func expectFetches(t *testing.T, actions []engine.Action, want ...wire.BlockID) {
	t.Helper()
	var got []wire.BlockID
	for _, fetch := range only[engine.Fetch](actions) {
		got = append(got, fetch.Block)
	}
	if !slices.Equal(got, want) {
		t.Fatalf("fetched %v from the server, want %v", got, want)
	}
}

// ladderTitle has two resolutions and two sound tracks.
var (
	ladderTitle = engine.Title{
		Pieces: pieces, PieceDuration: 2 * second, Duration: pieces * 2 * second,
		Cells: []layer.Position{{}, {D: 1}, {}, {}},
		Layers: layer.Table{
			{Rate: titleRate / 2, Rating: 0.5, Width: 640, Height: 360, Cells: []int{0}},
			{Position: layer.Position{D: 1}, Rate: titleRate, Width: 1280, Height: 720, Cells: []int{1}},
		},
	}
	smallScreen, anyScreen = layer.Device{Width: 640, Height: 360}, layer.Device{}
)

// ladderBlocks leaves the last cell of every third piece empty.
func ladderBlocks(piece int) (blocks []engine.Block) {
	for index, cell := range []int{0, 1, 1, 2, 3}[:5-piece%3/2] {
		blocks = append(blocks, engine.Block{Cell: cell, Size: blockSize, Hash: hashOf(block(piece, index))})
	}
	return blocks
}
