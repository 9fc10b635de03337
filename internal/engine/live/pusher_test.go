package live_test

import (
	"testing"

	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/wire"
)

func TestWhatWentToAReceiverWhoLeftIsPushedAgain(t *testing.T) {
	p, stream := live.NewPusher(live.PushConfigFor(1)), layered(4)
	for id := range wire.PeerID(2) {
		p.Join(id)
		p.Receive(id, wire.Wish{Target: stream.Levels[0].Demand})
	}
	publish(p, stream, 5)
	first := drain(p)
	p.Leave(0)
	if again := drain(p)[1]; len(first[0]) == 0 || len(again) != len(first[0]) {
		t.Errorf("pushed %v, and then %v", first, again)
	}
}

func TestAReceiverMayBeAheadOfItsTransmitter(t *testing.T) {
	p, stream := live.NewPusher(live.PushConfigFor(1)), layered(2)
	publish(p, stream, 5)
	p.Join(1)
	p.Receive(1, wire.Wish{From: 6, Target: stream.Levels[0].Demand})
	p.Receive(1, wire.Have{Pieces: []wire.PieceMap{mapOf(6, 0)}})
	publish(p, stream, 6)
	if got := drain(p)[1]; len(got) != 1 || got[0] != (wire.BlockID{Piece: 6, Index: 1}) {
		t.Errorf("pushed %v", got)
	}
}
