package mesh

import (
	"slices"
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

func TestFirstPieceComesFromTheServerWhileTheRestWaitsBrieflyForPeers(t *testing.T) {
	e := newEngine(0, nil)
	expectFetches(t, e.Step(0), block(0, 0), block(0, 1))
	expectFetches(t, e.Step(second))
	expectFetches(t, e.Step(meetingTime), block(1, 0), block(1, 1), block(2, 0), block(2, 1))
}

func TestWithNoTrackerNothingWaits(t *testing.T) {
	e := newEngine(0, nil)
	e.TrackerLost()
	if fetches := only[engine.Fetch](e.Step(0)); len(fetches) != maxFetches {
		t.Fatalf("fetches: %v", fetches)
	}
}

func TestServersAreNeverUsedBeyondTheUrgentWindow(t *testing.T) {
	e := holding(7, nil)
	expectFetches(t, e.Step(0))
	e.Play(0, time.Millisecond, 0)
	expectFetches(t, e.Step(0), block(7, 0), block(7, 1))
}

func TestAdjacentBlocksAreAskedOfDifferentSenders(t *testing.T) {
	e := holding(6, nil)
	link(e, "a", 0, 7)
	link(e, "b", 0, 7)
	actions := e.Step(0)
	expectFetches(t, actions)
	requests := sent[wire.Request](actions)
	if len(requests) != 2 || requests[0].to == requests[1].to {
		t.Fatalf("requests: %+v", requests)
	}
	if want := (wire.Request{Block: block(6, 0), Within: 12*second - fullGuard, Urgent: true}); requests[0].message != want {
		t.Errorf("got %+v, want %+v", requests[0].message, want)
	}
}

func TestServerTakesOverFromASilentPeerBeforeTheDeadline(t *testing.T) {
	e := holding(6, nil)
	link(e, "silent", 6, 7)
	for piece := 7; piece < 12; piece++ {
		e.keep(block(piece, 0), blockSize)
		e.keep(block(piece, 1), blockSize)
	}
	e.Step(0)
	at := 12*second - fullGuard
	e.Play(at-1, at-1, 0)
	expectFetches(t, e.Step(at-1))
	e.Play(at, at, 0)
	expectFetches(t, e.Step(at), block(6, 0), block(6, 1))

	e.Fetched(at, block(6, 0), hashOf(block(6, 0)))
	if cancels := sent[wire.Cancel](e.Step(at)); len(cancels) != 1 || e.neighbours.byID["silent"].rank != initialRank-1 {
		t.Errorf("cancels %+v, rank %d", cancels, e.neighbours.byID["silent"].rank)
	}
}

func TestASlowServerIsTurnedToEarlier(t *testing.T) {
	for perPiece, want := range map[time.Duration]int{second / 10: 0, 4 * second: 2} {
		e := holding(3, nil)
		e.server.bytes, e.server.busy = 2*blockSize, perPiece
		link(e, "peer", 0, pieces)
		if fetches := only[engine.Fetch](e.Step(0)); len(fetches) < want || want == 0 && len(fetches) > 0 {
			t.Errorf("at %s a piece: %v", perPiece, fetches)
		}
	}
}

func TestRefusedBlocksAreRetriedUntilTheBufferIsAtStake(t *testing.T) {
	refuse := func(e *Engine) []engine.Action {
		link(e, "busy", 0, 7)
		for _, r := range sent[wire.Request](e.Step(0)) {
			e.Receive(0, "busy", wire.Decline{Block: r.message.Block, Reason: wire.Busy})
		}
		return e.Step(0)
	}
	e := holding(6, nil)
	expectFetches(t, refuse(e))
	if requests := sent[wire.Request](e.Step(restAfterRefusal)); len(requests) != 2 {
		t.Errorf("requests after the rest: %+v", requests)
	}
	expectFetches(t, refuse(holding(3, nil)), block(3, 0), block(3, 1))
}

func TestPrefetchWaitsForTheUrgentWindowAndTakesTheRarestFirst(t *testing.T) {
	e := holding(6, nil)
	link(e, "a", 0, pieces)
	link(e, "b", 0, 20)
	for _, r := range sent[wire.Request](e.Step(0)) {
		if !r.message.Urgent {
			t.Fatalf("prefetch with a gap in the window: %+v", r)
		}
		e.Delivered(r.to, r.message.Block, hashOf(r.message.Block))
	}
	requests := sent[wire.Request](e.Step(0))
	if first := requests[0]; first.to != "a" || first.message.Urgent || first.message.Block != block(20, 0) {
		t.Errorf("first prefetch: %+v", first)
	}
}

func TestPrefetchStopsAtItsWindow(t *testing.T) {
	e := holding(30, nil)
	link(e, "a", 0, pieces)
	if requests := sent[wire.Request](e.Step(0)); len(requests) > 0 {
		t.Errorf("requests: %+v", requests)
	}
}

func TestAPeerThatSendsAWrongBlockIsDroppedForGood(t *testing.T) {
	e := holding(6, nil)
	link(e, "liar", 0, 7)
	e.Step(0)
	if e.Delivered("liar", block(6, 0), engine.Hash{}) || e.Holds(6, []int{0}) {
		t.Fatal("the block was kept")
	}
	actions := e.Step(0)
	expectFetches(t, actions, block(6, 0), block(6, 1))
	e.Introduce([]wire.PeerID{"liar"}, 0)
	if len(only[engine.Drop](actions)) != 1 || e.Accept(time.Hour, "liar") || len(only[engine.Dial](e.Step(time.Hour))) > 0 {
		t.Error("the peer can still be linked to")
	}
	if c := e.Counters(); c.RejectedBlocks != 1 || c.FromPeers != 0 {
		t.Errorf("counters: %+v", c)
	}
}

func TestAWrongOrFailedFetchIsTriedAgainAfterAPause(t *testing.T) {
	e := holding(6, nil)
	e.Step(0)
	if e.Fetched(0, block(6, 0), engine.Hash{}) {
		t.Fatal("the block was kept")
	}
	e.FetchFailed(0, block(6, 1))
	expectFetches(t, e.Step(0))
	expectFetches(t, e.Step(firstRetry), block(6, 0), block(6, 1))
}

func TestASeekCancelsWhatIsNoLongerNeeded(t *testing.T) {
	e := holding(6, nil)
	link(e, "a", 0, 7)
	e.Step(0)
	e.Play(0, 100*second, 0)
	actions := e.Step(0)
	if cancels := sent[wire.Cancel](actions); len(cancels) != 2 || only[engine.Fetch](actions)[0].Block != block(50, 0) {
		t.Errorf("actions: %+v", actions)
	}
}

func TestTheCacheGivesUpTheFarthestPiecesAndSaysSo(t *testing.T) {
	e := holding(pieces, func(c *Config) { c.CacheSize = 2 * blockSize * (pieces - 2) })
	link(e, "a", 0, 0)
	e.Play(0, 100*second, 0)
	actions := e.Step(0)
	if evicted := only[engine.Evict](actions); len(evicted) != 2 || evicted[0].Piece != 0 || evicted[1].Piece != 1 {
		t.Fatalf("evicted %+v", evicted)
	}
	haves := sent[wire.Have](actions)
	if last := haves[len(haves)-1].message.Pieces; len(last) != 2 || last[0].Blocks.Has(0) {
		t.Errorf("told %+v", last)
	}
	if role := e.Report(0).Role; role != wire.Downloader {
		t.Errorf("role %s with pieces missing", role)
	}
}

func TestLinksAreBounded(t *testing.T) {
	e := holding(7, func(c *Config) { c.MaxSenders, c.MaxReceivers = 2, 1 })
	e.Introduce([]wire.PeerID{"a", "b", "c"}, 0)
	if dials := only[engine.Dial](e.Step(0)); len(dials) != 2 || !e.Accept(0, "x") || e.Accept(0, "y") {
		t.Fatalf("dials %+v", dials)
	}
	e.Disconnected(0, "a")
	if dials := only[engine.Dial](e.Step(0)); len(dials) != 1 || dials[0].Peer != "c" {
		t.Fatalf("replacement %+v", dials)
	}
	if exclude := e.Report(0).Exclude; !slices.Equal(exclude, []wire.PeerID{"b", "x", "c", "a"}) {
		t.Errorf("excludes %q", exclude)
	}
	if drops := only[engine.Drop](e.Step(dialTimeout + 1)); len(drops) != 3 {
		t.Errorf("links that never opened: %+v", drops)
	}
}

func TestASenderThatKeepsLackingBlocksMakesWayForAnother(t *testing.T) {
	e := holding(7, func(c *Config) { c.MaxSenders = 1 })
	e.Introduce([]wire.PeerID{"empty", "spare"}, 0)
	e.Step(0)
	link(e, "empty", 0, 0)
	var dials []engine.Dial
	for now := time.Duration(0); now < 30*second; now += second {
		e.Play(now, now, 0)
		actions := e.Step(now)
		for _, fetch := range only[engine.Fetch](actions) {
			e.Fetched(now, fetch.Block, hashOf(fetch.Block))
		}
		dials = append(dials, only[engine.Dial](actions)...)
	}
	if len(dials) != 1 || dials[0].Peer != "spare" {
		t.Errorf("dials %+v", dials)
	}
}

func TestASeederFillsFromServersAndThenCountsAsAnUploader(t *testing.T) {
	e := newEngine(0, func(c *Config) { c.Seeder = true })
	link(e, "a", 0, pieces)
	for range pieces {
		if role := e.Report(0).Role; role != wire.Filling {
			t.Fatalf("role %s", role)
		}
		for _, fetch := range only[engine.Fetch](e.Step(0)) {
			e.Fetched(0, fetch.Block, hashOf(fetch.Block))
		}
	}
	if role := e.Report(0).Role; role != wire.Uploader {
		t.Fatalf("role %s", role)
	}
	e.Lost(block(3, 1))
	expectFetches(t, e.Step(0), block(3, 1))
}
