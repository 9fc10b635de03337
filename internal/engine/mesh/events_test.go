package mesh

import (
	"maps"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/wire"
)

// host feeds an engine arbitrary events, and keeps its own account of what the engine told it to do.
type host struct {
	*Engine
	now      time.Duration
	fetches  map[int]wire.BlockID
	uploadTo map[wire.PeerID]bool
}

func fetchKey(id wire.BlockID) int { return id.Piece<<8 | id.Index }

func (h *host) step(t *rapid.T) {
	for _, action := range h.Step(h.now) {
		switch a := action.(type) {
		case engine.Describe:
			h.Described(a.Piece, ladderBlocks(a.Piece))
		case engine.Fetch:
			if _, twice := h.fetches[fetchKey(a.Block)]; twice || h.inventory.holds(a.Block) {
				t.Fatalf("%v is fetched, though held or on its way", a.Block)
			}
			h.fetches[fetchKey(a.Block)] = a.Block
		case engine.Abort:
			if _, open := h.fetches[fetchKey(a.Block)]; !open {
				t.Fatalf("%v is aborted, though not being fetched", a.Block)
			}
			delete(h.fetches, fetchKey(a.Block))
		case engine.Drop:
			delete(h.uploadTo, a.Peer)
		case engine.Upload:
			if h.uploadTo[a.Peer] {
				t.Fatalf("a second upload to %v", a.Peer)
			}
			h.uploadTo[a.Peer] = true
		}
	}
	if h.Pause(h.now) <= 0 {
		t.Fatal("the host is given no pause")
	}
}

func (h *host) endFetches(fail bool) {
	for _, key := range slices.Sorted(maps.Keys(h.fetches)) {
		if id := h.fetches[key]; fail {
			h.FetchFailed(h.now, id)
		} else {
			h.Fetched(h.now, id, hashOf(id))
		}
	}
	clear(h.fetches)
}

// check works out afresh all that the engine keeps count of.
func (h *host) check(t *rapid.T) {
	firstGap := func(from int) int {
		for from < h.title.Pieces && h.complete(from) {
			from++
		}
		return from
	}
	if got, want := h.Buffered(), h.title.Start(firstGap(h.currentPiece())); got != want {
		t.Fatalf("buffered to %v, want %v", got, want)
	}
	if got, want := h.firstIncomplete(), firstGap(0); got != want {
		t.Fatalf("whole until %d, want %d", got, want)
	}
	var links uint64
	var open, queued, transfers int
	for _, n := range h.neighbours.list {
		links, open, queued, transfers = links|n.bit, open+n.open, queued+n.queued, transfers+min(n.uploading, 1)
	}
	var bytes int64
	var askedFor, fetched int
	for _, p := range h.inventory.pieces {
		for index := 0; p != nil && index < len(p.state); index++ {
			state := p.state[index]
			bytes += int64(min(state&held, 1)) * int64(p.blocks[index].Size)
			askedFor, fetched = askedFor+int(min(state&asked, 1)), fetched+int(min(state&fetching, 1))
			if p.holders[index]&^links != 0 {
				t.Fatal("a block is held by a neighbour that left")
			}
		}
	}
	got := []int{int(h.inventory.bytes), len(h.requests), len(h.requests), len(h.fetches), len(h.uploads.urgent) + len(h.uploads.prefetch), h.uploads.transfers}
	if want := []int{int(bytes), open, askedFor, fetched, queued, transfers}; !slices.Equal(got, want) {
		t.Fatalf("its counts are %v, want %v", got, want)
	}
}

func (h *host) events() map[string]func(*rapid.T) {
	peers := rapid.Map(rapid.IntRange(0, 3), func(id int) wire.PeerID { return wire.PeerID(id) })
	blocks := rapid.Custom(func(t *rapid.T) wire.BlockID {
		return block(max(0, h.currentPiece()+rapid.IntRange(-3, 12).Draw(t, "ahead")), rapid.IntRange(0, 5).Draw(t, "index"))
	})
	pieceMaps := rapid.Custom(func(t *rapid.T) (list []wire.PieceMap) {
		first, bits := blocks.Draw(t, "first").Piece, wire.Bits{rapid.SampledFrom([]byte{0, 1, 0x11, 0xff}).Draw(t, "bits")}
		for piece := range rapid.IntRange(0, 12).Draw(t, "count") {
			list = append(list, wire.PieceMap{Piece: first + piece, Blocks: bits})
		}
		return list
	})
	times := rapid.SampledFrom([]time.Duration{0, tick, second, 3 * second, 11 * second, time.Minute})
	return map[string]func(*rapid.T){
		"": h.check,
		"wait": func(t *rapid.T) {
			h.step(t)
			h.now += times.Draw(t, "time")
			h.step(t)
		},
		"play": func(t *rapid.T) {
			move := time.Duration(rapid.IntRange(-20, 20).Draw(t, "move")) * second
			h.Play(h.now, min(max(h.position+move, 0), h.title.Duration), times.Draw(t, "ahead"))
		},
		"resize": func(t *rapid.T) {
			h.SetDevice(h.now, rapid.SampledFrom([]layer.Device{smallScreen, anyScreen, {Downlink: 1e5}}).Draw(t, "device"))
		},
		"select":    func(t *rapid.T) { h.Select([]int{rapid.IntRange(2, 3).Draw(t, "sound")}, 1e5) },
		"server":    func(t *rapid.T) { h.endFetches(rapid.Bool().Draw(t, "fail")) },
		"lose":      func(t *rapid.T) { h.Lost(blocks.Draw(t, "block")) },
		"introduce": func(t *rapid.T) { h.Introduce(rapid.SliceOfN(peers, 0, 4).Draw(t, "peers"), 0.5) },
		"link": func(t *rapid.T) {
			h.step(t)
			if id := peers.Draw(t, "peer"); h.Accept(h.now, id) {
				h.Connected(id)
				h.Receive(h.now, id, wire.Have{Pieces: pieceMaps.Draw(t, "maps")})
			}
		},
		"unlink": func(t *rapid.T) {
			id := peers.Draw(t, "peer")
			h.Disconnected(h.now, id)
			delete(h.uploadTo, id)
		},
		"message": func(t *rapid.T) {
			id := blocks.Draw(t, "block")
			h.Receive(h.now, peers.Draw(t, "peer"), rapid.SampledFrom([]wire.Message{
				wire.Request{Block: id, Within: times.Draw(t, "within"), Urgent: rapid.Bool().Draw(t, "urgent")},
				wire.Expect{Pieces: pieceMaps.Draw(t, "maps")},
				wire.Votes{Playing: blocks.Draw(t, "playing").Piece, Missing: []wire.BlockID{id}},
				wire.Cancel{Block: id},
			}).Draw(t, "message"))
		},
		"answer": func(t *rapid.T) {
			from, id := peers.Draw(t, "peer"), blocks.Draw(t, "block")
			if len(h.requests) > 0 && rapid.Bool().Draw(t, "asked") {
				from, id = h.requests[0].from.id, h.requests[0].block
			}
			switch answer := rapid.IntRange(0, 5).Draw(t, "answer"); answer {
			case 0, 1:
				h.Delivered(h.now, from, id, hashOf(id))
			case 2:
				h.Delivered(h.now, from, id, engine.Hash{})
			default:
				h.Receive(h.now, from, wire.Decline{Block: id, Reason: wire.Reason(answer - 3)})
			}
		},
		"uploaded": func(t *rapid.T) {
			id := peers.Draw(t, "peer")
			h.Uploaded(h.now, id, rapid.Bool().Draw(t, "sent"))
			delete(h.uploadTo, id)
		},
	}
}

func TestAfterAnyEventsAGoodServerRestoresPlaybackAndQuality(t *testing.T) {
	strategies := rapid.SampledFrom([]layer.Strategy{layer.QoE, layer.Bandwidth, layer.Priority, layer.Simple})
	rapid.Check(t, func(t *rapid.T) {
		title, config := ladderTitle, DefaultConfig()
		title.Pieces = rapid.SampledFrom([]int{pieces, 1, 9}).Draw(t, "pieces")
		title.Duration = time.Duration(title.Pieces)*title.PieceDuration + rapid.SampledFrom([]time.Duration{0, -second, second}).Draw(t, "tail")
		if rapid.IntRange(0, 5).Draw(t, "kind") == 5 {
			title.Layers = nil
		}
		config.CacheSize = rapid.SampledFrom([]int64{0, 1 << 30}).Draw(t, "cache")
		config.Adaptation = layer.Policy{Decision: strategies.Draw(t, "decision"), Switching: strategies.Draw(t, "switching")}
		h := &host{Engine: New(0, config, title), fetches: map[int]wire.BlockID{}, uploadTo: map[wire.PeerID]bool{}}
		h.Select([]int{2}, 1e5)
		t.Repeat(h.events())

		h.SetDevice(h.now, anyScreen)
		for end := h.now + time.Minute; h.now < end; {
			h.Play(h.now, h.position, 0)
			h.step(t)
			h.now += tick
			h.endFetches(false)
		}
		h.check(t)
		if want := min(h.position+4*second, title.Duration); h.Buffered() < want {
			t.Fatalf("buffered to %v, want %v", h.Buffered(), want)
		}
		if h.quality.current != h.quality.ceiling {
			t.Fatalf("at layer %v, want %v", h.quality.current.Position, h.Ceiling().Position)
		}
	})
}
