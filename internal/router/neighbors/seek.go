package neighbors

import (
	"context"
	"encoding/json"
	"math/rand/v2"
	"time"

	"github.com/shoalvideo/shoal/internal/router/discovery"
)

// seek is a request on the wire.
type seek struct {
	ID    uint64 `json:"id"`
	From  string `json:"from"`
	Block Block  `json:"block"`
	TTL   int    `json:"ttl"`
	// Preload says that no viewer waits for the block.
	Preload bool `json:"preload,omitempty"`
}

// answer is a response on the wire. Its zero value says that there is none.
type answer struct {
	// Path runs from the router that answers to the holder.
	Path  []string `json:"path,omitempty"`
	Depth int      `json:"depth,omitempty"`
	// Within is the time that the block is booked to take over that path.
	Within time.Duration `json:"within,omitempty"`
}

// Fetch gets a block from a transfer that is passing, or else from the nearest router that has it.
// It checks and keeps the block. With no neighbour to ask, it fails at once.
func (m *Mesh) Fetch(ctx context.Context, b Block, preload bool) ([]byte, error) {
	if t := m.joinable(b, maxDepth); t != nil {
		if data, err := t.await(ctx, m.transferPatience()); err == nil {
			return data, nil
		}
	}
	s := seek{ID: rand.Uint64(), Block: b, Preload: preload}
	m.mu.Lock()
	if len(m.links) > 0 {
		s.TTL = min(m.role.MaxHops, maxHops)
		m.node.Ask(m.now(), m.request(s))
	}
	m.mu.Unlock()
	if s.TTL <= 0 {
		return nil, ErrNotFound
	}
	found := m.spread(ctx, s)
	if found.Path == nil {
		return nil, ErrNotFound
	}
	return m.pull(ctx, ack{ID: s.ID, Block: b, answer: found})
}

// request needs the lock held.
func (m *Mesh) request(s seek) discovery.Request[Hash] {
	r := discovery.Request[Hash]{ID: s.ID, Block: s.Block.Hash, TTL: s.TTL, At: m.now(), Slack: viewerSlack}
	if r.Length = time.Duration(8 * int64(s.Block.Size) * int64(time.Second) / max(m.role.Bandwidth, 1)); s.Preload {
		r.Slack = preloadSlack
	}
	return r
}

// receive returns the nearest response from this router or from beyond it.
func (m *Mesh) receive(ctx context.Context, s seek) answer {
	m.mu.Lock()
	if len(m.links) == 0 {
		m.mu.Unlock()
		return answer{}
	}
	node, r := m.node, m.request(s)
	outcome, offer := node.Receive(r.At, r, holdings{m.config.Local, s.Block})
	m.mu.Unlock()

	own := answer{Path: []string{m.config.Name}, Depth: offer.Depth, Within: r.Slack + r.Length}
	switch outcome {
	case discovery.Answer:
		return own
	case discovery.Relay:
		s.TTL--
		if found := m.spread(ctx, s); found.Path != nil {
			return answer{Path: append(own.Path, found.Path...), Depth: found.Depth, Within: found.Within + r.Length}
		}
		m.mu.Lock()
		defer m.mu.Unlock()
		node.Withdraw(r)
	default:
	}
	return answer{}
}

// spread asks every neighbour that is up, except the sender.
func (m *Mesh) spread(ctx context.Context, s seek) answer {
	links := m.linksUp(s.From)
	s.From = m.config.Name
	answers := make(chan answer, len(links))
	for _, l := range links {
		// A question that is no longer needed runs its course, since cutting it off would cost the connection.
		go func() { answers <- m.ask(context.WithoutCancel(ctx), l, s) }()
	}
	var responses []discovery.Response[string]
	within := map[string]time.Duration{}
	for range links {
		var a answer
		select {
		case a = <-answers:
		case <-ctx.Done():
			return answer{}
		}
		if a.Path != nil {
			responses = append(responses, discovery.Response[string]{Path: a.Path, Offer: discovery.Offer{Depth: a.Depth}})
			within[a.Path[0]] = a.Within
		}
		if len(a.Path) == 1 {
			break // None can be nearer.
		}
	}
	if responses == nil {
		return answer{}
	}
	nearest := discovery.Nearest(responses)
	return answer{Path: nearest.Path, Depth: nearest.Depth, Within: within[nearest.Path[0]]}
}

func (m *Mesh) ask(ctx context.Context, l *link, s seek) answer {
	ctx, cancel := context.WithTimeout(ctx, m.patience(s.TTL))
	defer cancel()
	var a answer
	body, err := m.post(ctx, l, seekPath, s, maxMessageSize)
	if err == nil {
		err = json.Unmarshal(body, &a)
	}
	if err != nil {
		m.rest(l, err)
		return answer{}
	}
	if len(a.Path) == 0 || a.Path[0] != l.Name || len(a.Path) > s.TTL || !a.valid() {
		return answer{}
	}
	return a
}

func (a answer) valid() bool {
	return len(a.Path) > 0 && a.Depth >= 0 && a.Depth <= maxDepth-len(a.Path) && a.Within >= 0 && a.Within <= maxWithin
}
