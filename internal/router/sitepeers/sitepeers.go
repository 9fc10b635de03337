// Package sitepeers lets a router borrow blocks from its site's viewers. It joins their swarm as a
// peer that only takes: it reads the maps that they send to every neighbour, and asks as any peer does.
package sitepeers

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"log/slog"
	"net"
	"net/url"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/peer/rtc"
	"github.com/shoalvideo/shoal/internal/router/plan"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// maxSwarms and maxLinks bound the titles that are followed, and the viewers of each.
	maxSwarms, maxLinks = 16, 8
	// idleAfter is how long a swarm with no link is kept after the last request for its title.
	idleAfter = time.Minute
	// maxOpen bounds the blocks that one viewer is asked for at once.
	maxOpen = 4
)

// ErrNotHeld means that no viewer can send a block just now.
var ErrNotHeld = errors.New("no viewer of the site can send the block")

// Config sets up a Site.
type Config struct {
	// Upstream is the Swarm's base URL. With the Token, the trackers put the peer in the named Router's site.
	Upstream      *url.URL
	Router, Token string
	// Within is the time that a viewer is given to send a block.
	Within time.Duration
	Log    *slog.Logger
}

// Site is safe for concurrent use.
type Site struct {
	config   Config
	loopback bool
	network  *rtc.Network
	workers  sync.WaitGroup

	// mu guards the swarms and their links too. swarms is nil while the site is off.
	mu     sync.Mutex
	swarms map[plan.Title]*swarm
}

// swarm is the site's viewers of one title.
type swarm struct {
	*Site
	title    plan.Title
	manifest *manifest.Manifest
	key      string
	leave    context.CancelFunc
	visited  time.Time
	links    map[wire.PeerID]*link
	// shunned has the time until which each viewer that failed is left alone.
	shunned map[wire.PeerID]time.Time
}

// New returns a Site that is off.
func New(config Config) *Site {
	host := config.Upstream.Hostname()
	loopback := host == "localhost" || net.ParseIP(host).IsLoopback()
	return &Site{config: config, loopback: loopback, network: rtc.NewNetwork(loopback)}
}

// Enable turns the site on, or off, which closes every link.
func (s *Site) Enable(on bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !on {
		for _, w := range s.swarms {
			w.leave()
		}
		s.swarms = nil
	} else if s.swarms == nil {
		s.swarms = map[plan.Title]*swarm{}
	}
}

// Close turns the site off, and waits for its connections to end.
func (s *Site) Close() {
	s.Enable(false)
	s.workers.Wait()
}

// Visit notes that a title is being watched at the site, and joins its swarm if need be.
func (s *Site) Visit(channel string, m *manifest.Manifest) {
	s.mu.Lock()
	defer s.mu.Unlock()
	title := plan.Title{Channel: channel, Revision: m.Revision}
	w := s.swarms[title]
	if w == nil {
		if s.swarms == nil || len(s.swarms) >= maxSwarms {
			return
		}
		ctx, leave := context.WithCancel(context.Background())
		w = &swarm{Site: s, title: title, manifest: m, key: rand.Text(), leave: leave, links: map[wire.PeerID]*link{}, shunned: map[wire.PeerID]time.Time{}}
		s.swarms[title] = w
		s.workers.Go(func() { w.followTracker(ctx) })
	}
	w.visited = time.Now()
}

// Has reports whether some viewer who could be asked has a block.
func (s *Site) Has(title plan.Title, id wire.BlockID) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.holder(title, id) != nil
}

// holder returns the least busy link that has a block. It needs the lock held.
func (s *Site) holder(title plan.Title, id wire.BlockID) (best *link) {
	if w := s.swarms[title]; w != nil {
		for _, l := range w.links {
			if l.held[id.Piece].Has(id.Index) && l.open[id] == nil && len(l.open) < maxOpen && (best == nil || len(l.open) < len(best.open)) {
				best = l
			}
		}
	}
	return best
}

// Borrow gets a checked block from one viewer. One that is silent, or sends other bytes, loses its link.
func (s *Site) Borrow(ctx context.Context, title plan.Title, id wire.BlockID, hash [sha256.Size]byte) ([]byte, error) {
	arrived := make(chan []byte, 1)
	s.mu.Lock()
	l := s.holder(title, id)
	if l == nil {
		s.mu.Unlock()
		return nil, ErrNotHeld
	}
	l.open[id] = arrived
	s.mu.Unlock()
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(l.open, id)
	}()

	silence := time.AfterFunc(s.config.Within*3/2, l.close)
	defer silence.Stop()
	if _, err := l.stream.Write(wire.Encode(wire.Request{Block: id, Within: s.config.Within, Urgent: true})); err != nil {
		return nil, err
	}
	select {
	case data := <-arrived:
		if sha256.Sum256(data) == hash {
			return data, nil
		}
		if data != nil {
			l.close()
		}
	case <-l.closed:
	case <-ctx.Done():
	}
	return nil, ErrNotHeld
}
