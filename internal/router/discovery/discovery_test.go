package discovery_test

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/router/discovery"
	"github.com/shoalvideo/shoal/internal/router/placement"
)

const (
	timeout = time.Second
	length  = time.Minute
)

type request = discovery.Request[int]

type holdings struct{ stored, atClient bool }

func (h holdings) Stored(request) bool   { return h.stored }
func (h holdings) AtClient(request) bool { return h.atClient }

var nothing, stored = holdings{}, holdings{stored: true}

func newNode(channels int) *discovery.Node[int] {
	return discovery.NewNode[int](discovery.Config{Channels: channels, Timeout: timeout, TimeShifting: true})
}

func newNetwork(graph placement.Graph, holders ...int) *discovery.Network[int] {
	n := &discovery.Network[int]{Links: graph}
	for router := range graph {
		n.Nodes = append(n.Nodes, newNode(1))
		n.Holdings = append(n.Holdings, holdings{stored: slices.Contains(holders, router)})
	}
	return n
}

func expect(t *testing.T, node *discovery.Node[int], now time.Duration, r request, h holdings, want discovery.Outcome) discovery.Offer {
	t.Helper()
	got, offer := node.Receive(now, r, h)
	if got != want {
		t.Fatalf("request %d at %v has outcome %d, want %d", r.ID, now, got, want)
	}
	return offer
}

// Seek stops at the nearest answer, so the last hop, to (1,2), is made by hand.
func TestTheExampleOfTheThesis(t *testing.T) {
	at := func(x, y int) int { return 4*y + x }
	n := newNetwork(placement.Grid(4, 4), at(1, 1))
	n.Nodes[at(2, 0)] = newNode(0)
	r := request{ID: 1, Block: 4, TTL: 3, Length: length}
	outcomes := map[int][]discovery.Outcome{}
	n.Observe = func(router int, outcome discovery.Outcome) { outcomes[router] = append(outcomes[router], outcome) }

	response, found := n.Seek(0, at(0, 0), r)
	if !found || !slices.Equal(response.Path, []int{at(1, 0), at(1, 1)}) {
		t.Fatalf("the response is %+v", response)
	}
	for router, want := range map[int][]discovery.Outcome{
		at(2, 0): {discovery.Full}, at(1, 1): {discovery.Answer, discovery.Repeated}, at(0, 2): {discovery.Relay},
	} {
		if !slices.Equal(outcomes[router], want) {
			t.Errorf("router %d: outcomes %v, want %v", router, outcomes[router], want)
		}
	}
	last := r
	last.TTL = 1
	expect(t, n.Nodes[at(1, 2)], 0, last, nothing, discovery.Spent)

	if !n.Acknowledge(0, r, response) {
		t.Fatal("the acknowledgement failed")
	}
	for router, node := range n.Nodes {
		if booked := node.Reserved(timeout) > 0; booked != slices.Contains(response.Path, router) {
			t.Errorf("after the timeout, router %d is booked: %t", router, booked)
		}
	}
}

func TestAReservationLapsesUnlessAcknowledged(t *testing.T) {
	node := newNode(1)
	ask := func(id uint64) request { return request{ID: id, TTL: 1, At: time.Hour, Length: length} }
	expect(t, node, 0, ask(1), stored, discovery.Answer)
	expect(t, node, timeout-1, ask(2), stored, discovery.Full)
	expect(t, node, timeout, ask(3), stored, discovery.Answer)
	if _, ok := node.Acknowledge(timeout, 1); ok {
		t.Error("a lapsed reservation was acknowledged")
	}
	if start, ok := node.Acknowledge(timeout, 3); !ok || start != time.Hour {
		t.Errorf("acknowledged for %v: %t", start, ok)
	}
	if _, ok := node.Acknowledge(timeout, 3); ok {
		t.Error("one reservation was used twice")
	}
	expect(t, node, time.Minute, ask(4), stored, discovery.Full)
	node.Release(3)
	expect(t, node, time.Minute, ask(5), stored, discovery.Answer)
}

func TestOnlyACopyWithMoreHopsLeftIsNoRepeat(t *testing.T) {
	node := newNode(1)
	expect(t, node, 0, request{ID: 1, TTL: 2, Length: length}, nothing, discovery.Relay)
	expect(t, node, 0, request{ID: 1, TTL: 2, Length: length}, nothing, discovery.Repeated)
	expect(t, node, 0, request{ID: 1, TTL: 3, Length: length}, nothing, discovery.Relay)
	if got := node.Reserved(0); got != 1 {
		t.Errorf("%d reservations for one request", got)
	}
	for _, ttl := range []int{2, 3} {
		if node.Withdraw(request{ID: 1, TTL: ttl}); node.Reserved(0) != 3-ttl {
			t.Errorf("%d reservations once the copy with %d hops has found nothing", node.Reserved(0), ttl)
		}
	}
	node.Ask(0, request{ID: 2, TTL: 3})
	expect(t, node, 0, request{ID: 2, TTL: 1}, stored, discovery.Repeated)
}

func TestTimeShifting(t *testing.T) {
	const booked = 10 * time.Minute
	transfer := discovery.Transfer{Start: booked, Length: length, Depth: 2}
	for name, c := range map[string]struct {
		config  discovery.Config
		now, at time.Duration
		merged  bool
	}{
		"at the same time":     {discovery.Config{TimeShifting: true}, 0, booked, true},
		"a block later":        {discovery.Config{TimeShifting: true}, 0, booked + length, true},
		"later still":          {discovery.Config{TimeShifting: true}, 0, booked + length + 1, false},
		"earlier":              {discovery.Config{TimeShifting: true}, 0, booked - 1, false},
		"begun":                {discovery.Config{TimeShifting: true}, booked + 1, booked + 1, false},
		"begun, with its head": {discovery.Config{TimeShifting: true, KeepsHead: true}, booked + 1, booked + 1, true},
		"turned off":           {discovery.Config{}, 0, booked, false},
	} {
		node, r := discovery.NewNode[int](c.config), request{Block: 7, At: c.at}
		node.Carry(0, 7, transfer)
		if got := node.Find(c.now, r, nothing); (got == discovery.Offer{Source: discovery.Passing, Start: booked, Depth: 2}) != c.merged {
			t.Errorf("%s: the offer is %+v", name, got)
		}
		if node.Forget(7, transfer); node.Find(c.now, r, nothing).Source != discovery.Nowhere {
			t.Errorf("%s: a forgotten transfer is offered", name)
		}
	}
}

func TestOneTransferServesTwoAskers(t *testing.T) {
	// The holder has one channel. Router 1 has two, for its branches to 2 and 3.
	graph := make(placement.Graph, 4)
	for _, router := range []int{0, 2, 3} {
		graph.Link(1, router)
	}
	n := newNetwork(graph, 0)
	n.Nodes[1] = newNode(2)
	first := request{ID: 1, TTL: 2, At: time.Hour, Length: length}
	response, _ := n.Seek(0, 2, first)
	n.Acknowledge(0, first, response)
	n.Carry(0, 2, first, response)

	second := request{ID: 2, TTL: 2, At: time.Hour + length/2, Length: length}
	response, found := n.Seek(timeout, 3, second)
	if !found || response.Source != discovery.Passing || response.Hops() != 2 || !n.Acknowledge(timeout, second, response) {
		t.Fatalf("the response is %+v", response)
	}
	if got := n.Nodes[1].Reserved(time.Hour + length); got != 0 {
		t.Errorf("%d reservations outlast the transfer that was joined", got)
	}
}

func TestAClientAnswersBeforeARequestIsRelayed(t *testing.T) {
	n := newNetwork(placement.Grid(3, 1), 2)
	n.Holdings[1] = holdings{atClient: true}
	if response, _ := n.Seek(0, 0, request{ID: 1, TTL: 2, Length: length}); response.Source != discovery.Client || len(response.Path) != 1 {
		t.Errorf("the response is %+v", response)
	}
}

func TestTheNearestHolderInRangeIsFound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		graph := make(placement.Graph, rapid.IntRange(2, 12).Draw(t, "routers"))
		router := rapid.IntRange(0, len(graph)-1)
		for range 2 * len(graph) {
			graph.Link(router.Draw(t, "from"), router.Draw(t, "to"))
		}
		holders, ttl := rapid.SliceOfN(router, 0, 3).Draw(t, "holders"), rapid.IntRange(0, 5).Draw(t, "ttl")
		want := -1
		for hops := ttl; hops >= 0; hops-- {
			if slices.ContainsFunc(graph.Around(0).Within(hops), func(r int) bool { return slices.Contains(holders, r) }) {
				want = hops
			}
		}
		response, found := newNetwork(graph, holders...).Seek(0, 0, request{ID: 1, TTL: ttl, Length: length})
		if found != (want >= 0) || found && len(response.Path) != want {
			t.Fatalf("found %t by %v, but the nearest is at %d hops", found, response.Path, want)
		}
	})
}

func TestARequestGetsTheFirstFreeTime(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		channels := rapid.IntRange(0, 3).Draw(t, "channels")
		node := newNode(channels)
		var load [64]int
		for id := range uint64(30) {
			at, slack, span := rapid.IntRange(0, 30).Draw(t, "at"), rapid.IntRange(0, 20).Draw(t, "slack"), rapid.IntRange(1, 8).Draw(t, "length")
			want := -1
			for start := at + slack; start >= at; start-- {
				if slices.Max(load[start:start+span]) < channels {
					want = start
				}
			}
			outcome, offer := node.Receive(0, request{ID: id, TTL: 1, At: time.Duration(at), Slack: time.Duration(slack), Length: time.Duration(span)}, stored)
			if (outcome == discovery.Full) != (want < 0) || want >= 0 && offer.Start != time.Duration(want) {
				t.Fatalf("outcome %d at %d, want %d, under the load %v", outcome, offer.Start, want, load)
			}
			for i := want; want >= 0 && i < want+span; i++ {
				load[i]++
			}
		}
	})
}
