package discovery

import (
	"slices"
	"time"
)

// Network carries messages among Nodes in memory, with no delay. Simulations and tests use it in place of HTTP.
type Network[B comparable] struct {
	// Links lists each router's neighbours.
	Links    [][]int
	Nodes    []*Node[B]
	Holdings []Holdings[B]
	// Observe, if set, hears what each router does with each request.
	Observe func(router int, outcome Outcome)

	visits []visit
}

// visit is a router that relays a request, and the index of the visit that it came from.
type visit struct{ router, from int }

// Seek spreads a request from a router, a hop at a time, and returns the nearest response.
// It stops at the first hop that has one, since anything farther would only lapse.
func (n *Network[B]) Seek(now time.Duration, asker int, r Request[B]) (Response[int], bool) {
	if offer := n.Nodes[asker].Find(now, r, n.Holdings[asker]); offer.Source != Nowhere {
		return Response[int]{Offer: offer}, true
	}
	n.Nodes[asker].Ask(now, r)
	n.visits = append(n.visits[:0], visit{router: asker})
	var responses []Response[int]
	for next := 0; r.TTL > 0 && next < len(n.visits) && responses == nil; r.TTL-- {
		for end := len(n.visits); next < end; next++ {
			responses = append(responses, n.relay(now, next, r)...)
		}
	}
	if responses == nil {
		return Response[int]{}, false
	}
	return Nearest(responses), true
}

func (n *Network[B]) relay(now time.Duration, from int, r Request[B]) (responses []Response[int]) {
	sender := n.visits[n.visits[from].from].router
	for _, router := range n.Links[n.visits[from].router] {
		if router == sender {
			continue
		}
		outcome, offer := n.Nodes[router].Receive(now, r, n.Holdings[router])
		if n.Observe != nil {
			n.Observe(router, outcome)
		}
		switch outcome {
		case Relay:
			n.visits = append(n.visits, visit{router: router, from: from})
		case Answer:
			path := []int{router}
			for at := from; at > 0; at = n.visits[at].from {
				path = append(path, n.visits[at].router)
			}
			slices.Reverse(path)
			responses = append(responses, Response[int]{Offer: offer, Path: path})
		}
	}
	return responses
}

// Acknowledge books a response's path. It fails, and frees the path, if a router on it cannot keep its reservation.
func (n *Network[B]) Acknowledge(now time.Duration, r Request[B], response Response[int]) bool {
	for _, router := range response.Path {
		node := n.Nodes[router]
		if _, ok := node.Acknowledge(now, r.ID); !ok || response.Start < r.At && !node.Shift(r.ID, response.Start) {
			n.Release(r, response)
			return false
		}
	}
	return true
}

// Release frees a response's path.
func (n *Network[B]) Release(r Request[B], response Response[int]) {
	for _, router := range response.Path {
		n.Nodes[router].Release(r.ID)
	}
}

// Carry tells the asker, and the routers between it and the holder, that the block will pass through them.
func (n *Network[B]) Carry(now time.Duration, asker int, r Request[B], response Response[int]) {
	router := asker
	for i, next := range response.Path {
		n.Nodes[router].Carry(now, r.Block, Transfer{Start: response.Start, Length: r.Length, Depth: response.Hops() - i})
		router = next
	}
}
