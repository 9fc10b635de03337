package mesh

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

func TestFirstPieceComesFromTheServerWhileTheRestWaitsBrieflyForPeers(t *testing.T) {
	e := newEngine(0, nil)
	expectFetches(t, e.Step(0), block(0, 0), block(0, 1))
	for index := range 2 {
		e.Fetched(time.Millisecond, block(0, index), hashOf(block(0, index)))
	}
	expectFetches(t, e.Step(second))
	expectFetches(t, e.Step(meetingTime), block(1, 0), block(1, 1), block(2, 0), block(2, 1), block(3, 0), block(3, 1))
}

func TestWithNoTrackerNothingWaits(t *testing.T) {
	e := holding(1, nil)
	e.joined = 0
	if fetches := only[engine.Fetch](e.Step(0)); len(fetches) != maxFetches {
		t.Fatalf("fetches: %v", fetches)
	}
}

func TestServersAreNeverUsedBeyondTheUrgentWindow(t *testing.T) {
	e := holding(7, nil)
	expectFetches(t, e.Step(0))
	e.Play(busyPause, time.Millisecond, 0)
	expectFetches(t, e.Step(busyPause), block(7, 0), block(7, 1))
}

func TestAdjacentBlocksAreAskedOfDifferentSenders(t *testing.T) {
	e := holding(6, nil)
	link(e, peerA, 0, 7)
	link(e, peerB, 0, 7)
	actions := e.Step(0)
	expectFetches(t, actions)
	requests := sent[wire.Request](actions)
	if len(requests) != 2 || requests[0].to == requests[1].to {
		t.Fatalf("requests: %+v", requests)
	}
	if got := requests[0].message; got.Block != block(6, 0) || !got.Urgent || got.Within.Round(second) != 12*second-fullGuard {
		t.Errorf("got %+v", got)
	}
}

func TestServerTakesOverFromASilentPeerBeforeTheDeadline(t *testing.T) {
	e := holding(6, nil)
	link(e, peerSilent, 6, 7)
	for piece := 7; piece < 12; piece++ {
		e.keep(block(piece, 0))
		e.keep(block(piece, 1))
	}
	e.Step(0)
	at := 12*second - fullGuard
	e.Play(at-busyPause, at-busyPause, 0)
	expectFetches(t, e.Step(at-busyPause))
	e.Play(at, at, 0)
	expectFetches(t, e.Step(at), block(6, 0), block(6, 1))

	e.Fetched(at, block(6, 0), hashOf(block(6, 0)))
	if cancels := sent[wire.Cancel](e.Step(at)); len(cancels) != 1 || e.neighbours.find(peerSilent).rank != initialRank-1 {
		t.Errorf("cancels %+v, rank %d", cancels, e.neighbours.find(peerSilent).rank)
	}
}

func TestASlowServerIsTurnedToEarlier(t *testing.T) {
	for perPiece, want := range map[time.Duration]int{second / 10: 0, 4 * second: 2} {
		e := holding(3, nil)
		e.server.speed = speedometer{bytes: 2 * blockSize, seconds: perPiece.Seconds()}
		link(e, peerA, 0, pieces)
		if fetches := only[engine.Fetch](e.Step(0)); len(fetches) < want || want == 0 && len(fetches) > 0 {
			t.Errorf("at %s a piece: %v", perPiece, fetches)
		}
	}
}

func TestRefusedBlocksAreRetriedUntilTheBufferIsAtStake(t *testing.T) {
	refuse := func(e *Engine) []engine.Action {
		link(e, peerBusy, 0, 7)
		for _, r := range sent[wire.Request](e.Step(0)) {
			e.Receive(0, peerBusy, wire.Decline{Block: r.message.Block, Reason: wire.Busy})
		}
		return e.Step(0)
	}
	e := holding(6, nil)
	expectFetches(t, refuse(e))
	if requests := sent[wire.Request](e.Step(restAfterRefusal)); len(requests) != 2 {
		t.Errorf("requests after the rest: %+v", requests)
	}
	e.Play(9*second, 9*second, 0)
	if fetches := only[engine.Fetch](e.Step(9 * second)); len(fetches) < 2 || fetches[0].Block.Piece != 6 {
		t.Errorf("fetches at the guard: %+v", fetches)
	}
}

func TestPrefetchWaitsUntilTheUrgentWindowIsPromised(t *testing.T) {
	for name, c := range map[string]struct {
		held, offeredFrom int
		prefetches        bool
	}{
		"a gap that a neighbour fills": {6, 0, true},
		"a gap that nobody fills yet":  {6, 7, false},
		"a gap within the buffer":      {3, 0, false},
	} {
		e := holding(c.held, nil)
		for _, id := range []wire.PeerID{peerA, peerB, peerC} {
			link(e, id, c.offeredFrom, pieces)
		}
		requests := sent[wire.Request](e.Step(second))
		if slices.ContainsFunc(requests, func(r addressed[wire.Request]) bool { return !r.message.Urgent }) != c.prefetches {
			t.Errorf("%s: %+v", name, requests)
		}
	}
}

func TestWithNoVotesPrefetchTakesTheRarestFirst(t *testing.T) {
	e := holding(7, nil)
	link(e, peerA, 0, pieces)
	link(e, peerB, 0, 20)
	if first := sent[wire.Request](e.Step(0))[0]; first.to != peerA || first.message.Urgent || first.message.Block != block(20, 0) {
		t.Errorf("first prefetch: %+v", first)
	}
}

func TestSoonMostNeeded(t *testing.T) {
	const m, neighbours = 3, 4
	tally := map[int]float64{}
	for playing, missing := range map[int][]int{10: {12, 13, 14}, 9: {13, 14, 15}} {
		for j, piece := range missing {
			tally[piece] += voteFor(j, m, piece, playing)
		}
	}
	e := holding(0, nil)
	for i, replicas := range []int{3, 1, 2} {
		e.prefetch.offers = append(e.prefetch.offers, offer{weight: tally[12+i] * scarcity(replicas, neighbours)})
	}
	const draws = 20000
	drawn := map[int]float64{}
	for range draws {
		drawn[e.chooseOffer()]++
	}
	for i, want := range [][2]float64{{3. / 8, 30. / 141}, {17. / 16, 85. / 141}, {13. / 40, 26. / 141}} {
		if weight := e.prefetch.offers[i].weight; math.Abs(weight-want[0]) > 1e-12 || math.Abs(drawn[i]/draws-want[1]) > 0.01 {
			t.Errorf("block %d weighs %g and was drawn %g of the time, want %v", 12+i, weight, drawn[i]/draws, want)
		}
	}
}

func TestPrefetchTakesWhatANeighbourVotesForBeforeTheRarest(t *testing.T) {
	e := holding(7, nil)
	link(e, peerA, 0, pieces)
	link(e, peerB, 0, 20)
	link(e, peerC, 0, 0)
	e.Receive(0, peerC, wire.Votes{Playing: 10, Missing: []wire.BlockID{block(12, 1)}})
	actions := e.Step(second)
	// 20 votes from two pieces away, for a block that two of three neighbours hold.
	if first := sent[wire.Request](actions)[0].message; first.Block != block(12, 1) || first.Score != 3333 {
		t.Errorf("first prefetch: %+v", first)
	}
	if votes := sent[wire.Votes](actions); len(votes) != 1 || votes[0].to != peerC || len(votes[0].message.Missing) != votesPerPeer {
		t.Errorf("own votes: %+v", votes)
	}
}

func TestThePrefetchWindowOpensAsTheViewerWatches(t *testing.T) {
	e := holding(9, nil)
	e.joined = 0
	link(e, peerA, 0, pieces)
	if requests := sent[wire.Request](e.Step(0)); len(requests) > 0 {
		t.Errorf("at the start: %+v", requests)
	}
	if requests := sent[wire.Request](e.Step(2 * second)); len(requests) != 2 {
		t.Errorf("two seconds on: %+v", requests)
	}
}

func TestWordOfAFetchIsPassedOnOnceAndHoldsBackTheOwn(t *testing.T) {
	e := holding(6, nil)
	link(e, peerA, 0, 0)
	word := wire.Expect{Pieces: []wire.PieceMap{{Piece: 6, Blocks: wire.Bits{1}}}}
	for _, want := range []int{1, 0} {
		e.Receive(0, peerA, word)
		if passed := sent[wire.Expect](e.Step(0)); len(passed) != want {
			t.Errorf("passed on %+v", passed)
		}
	}
	expectFetches(t, e.Step(electionTime), block(6, 1))
}

func TestPrefetchStopsAtItsWindow(t *testing.T) {
	e := holding(30, nil)
	link(e, peerA, 0, pieces)
	if requests := sent[wire.Request](e.Step(0)); len(requests) > 0 {
		t.Errorf("requests: %+v", requests)
	}
}

func TestAPeerThatSendsAWrongBlockIsDroppedForGood(t *testing.T) {
	e := holding(6, nil)
	link(e, peerLiar, 0, 7)
	e.Step(0)
	if e.Delivered(0, peerLiar, block(6, 0), engine.Hash{}) || e.Holds(6, []int{0}) {
		t.Fatal("the block was kept")
	}
	actions := slices.Clone(e.Step(0))
	expectFetches(t, actions, block(6, 0), block(6, 1))
	e.Introduce([]wire.PeerID{peerLiar}, 0)
	if len(only[engine.Drop](actions)) != 1 || e.Accept(time.Hour, peerLiar) || len(only[engine.Dial](e.Step(time.Hour))) > 0 {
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
	link(e, peerA, 0, 7)
	e.Step(0)
	e.Play(0, 100*second, 0)
	actions := e.Step(0)
	if cancels := sent[wire.Cancel](actions); len(cancels) != 2 || only[engine.Fetch](actions)[0].Block != block(50, 0) {
		t.Errorf("actions: %+v", actions)
	}
}

func TestTheCacheGivesUpTheFarthestPiecesAndSaysSo(t *testing.T) {
	e := holding(pieces, func(c *Config) { c.CacheSize = 2 * blockSize * (pieces - 2) })
	link(e, peerA, 0, 0)
	e.Play(0, 100*second, 0)
	actions := e.Step(0)
	if evicted := only[engine.Evict](actions); len(evicted) != 2 || evicted[0].Piece != 0 || evicted[1].Piece != 1 {
		t.Fatalf("evicted %+v", evicted)
	}
	haves := sent[wire.Have](actions)
	if last := haves[len(haves)-1].message.Pieces; len(last) != 2 || last[0].Blocks.Has(0) {
		t.Errorf("told %+v", last)
	}
	if role := e.Report(0).Role; role != wire.Filling {
		t.Errorf("role %s with pieces missing", role)
	}
}

func TestLinksAreBounded(t *testing.T) {
	e := holding(7, func(c *Config) { c.MaxSenders, c.MaxReceivers = 2, 1 })
	e.Introduce([]wire.PeerID{peerA, peerB, peerC}, 0)
	if dials := only[engine.Dial](e.Step(0)); len(dials) != 2 || !e.Accept(0, peerX) || e.Accept(0, peerY) {
		t.Fatalf("dials %+v", dials)
	}
	e.Disconnected(0, peerA)
	if dials := only[engine.Dial](e.Step(0)); len(dials) != 1 || dials[0].Peer != peerC {
		t.Fatalf("replacement %+v", dials)
	}
	if exclude := e.Report(0).Exclude; !slices.Equal(exclude, []wire.PeerID{peerB, peerX, peerC, peerA}) {
		t.Errorf("excludes %v", exclude)
	}
	if drops := only[engine.Drop](e.Step(dialTimeout + 1)); len(drops) != 3 {
		t.Errorf("links that never opened: %+v", drops)
	}
}

func TestASenderThatKeepsLackingBlocksMakesWayForAnother(t *testing.T) {
	e := holding(7, func(c *Config) { c.MaxSenders = 1 })
	e.Introduce([]wire.PeerID{peerEmpty, peerSpare}, 0)
	e.Step(0)
	link(e, peerEmpty, 0, 0)
	var dials []engine.Dial
	for now := time.Duration(0); now < 30*second; now += second {
		e.Play(now, now, 0)
		actions := slices.Clone(e.Step(now))
		for _, fetch := range only[engine.Fetch](actions) {
			e.Fetched(now, fetch.Block, hashOf(fetch.Block))
		}
		dials = append(dials, only[engine.Dial](actions)...)
	}
	if len(dials) != 1 || dials[0].Peer != peerSpare {
		t.Errorf("dials %+v", dials)
	}
}

func TestASeederFillsFromServersAndThenCountsAsAnUploader(t *testing.T) {
	e := newEngine(0, func(c *Config) { c.Seeder = true })
	link(e, peerA, 0, pieces)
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
