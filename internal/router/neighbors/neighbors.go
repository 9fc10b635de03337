// Package neighbors runs a router's part in block discovery over HTTP.
//
// A request is a POST, and the nearest response comes back as its answer. The acknowledgement
// is a second POST, which travels the booked path and is answered with the block.
package neighbors

import (
	"context"
	"crypto/sha256"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shoalvideo/shoal/internal/router/discovery"
	"github.com/shoalvideo/shoal/internal/router/plan"
)

const (
	// DefaultHopTimeout is what each hop adds to the time for which an answer is awaited.
	DefaultHopTimeout = 100 * time.Millisecond
	// maxHops is as far as any part of a title is placed.
	maxHops = 14

	// A transfer may be booked to start this late. Pre-loading may not queue as deep, so it never shuts out a viewer.
	viewerSlack, preloadSlack = 250 * time.Millisecond, 50 * time.Millisecond
)

// ErrNotFound means that the mesh cannot supply a block just now.
var ErrNotFound = errors.New("no router in reach can send the block")

// Hash is a block's SHA-256.
type Hash = [sha256.Size]byte

// Block names a block in full, so that a router can check it and pass it on without the manifest.
type Block struct {
	plan.Title
	Piece int  `json:"piece"`
	Index int  `json:"index"`
	Size  int  `json:"size"`
	Hash  Hash `json:"hash"`
	// Live marks a block that is worth keeping only for a moment.
	Live bool `json:"live,omitempty"`
}

// Local is the rest of the router. It is used from many goroutines.
type Local interface {
	// Stored and AtClient must not wait.
	Stored(Block) bool
	AtClient(Block) bool
	Read(Block) ([]byte, bool)
	// Keep is given checked bytes.
	Keep(Block, []byte)
	Borrow(context.Context, Block) ([]byte, error)
	// Broadcast gets a block as the router does for its own first parts.
	Broadcast(context.Context, Block) ([]byte, error)
}

// Config sets up a Mesh.
type Config struct {
	Name string
	// Token is the Swarm's router token.
	Token      string
	Local      Local
	Client     *http.Client
	HopTimeout time.Duration
	Log        *slog.Logger
}

// Mesh is one router's side of its links. It is safe for concurrent use.
type Mesh struct {
	config Config
	epoch  time.Time

	mu    sync.Mutex
	role  plan.Role
	links []*link
	node  *discovery.Node[Hash]
	// transfers are the blocks on their way to or through the router.
	transfers map[Hash][]*transfer
	feed      *feed

	received, sent atomic.Int64
}

// New returns a Mesh with no neighbours.
func New(config Config) *Mesh {
	return &Mesh{config: config, epoch: time.Now(), transfers: map[Hash][]*transfer{}, feed: newFeed()}
}

// SetRole replaces the neighbours and the settings. Transfers that are under way go on, unless from a feed that is replaced.
func (m *Mesh) SetRole(role plan.Role) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.node == nil || role.TimeShifting != m.role.TimeShifting {
		// Blocks are small, so they take turns at the whole bandwidth rather than share it.
		m.node = discovery.NewNode[Hash](discovery.Config{
			Channels: 1, Timeout: m.patience(maxHops) + m.transferPatience(), TimeShifting: role.TimeShifting, KeepsHead: true,
		})
	}
	links := make([]*link, len(role.Neighbors))
	for i, neighbor := range role.Neighbors {
		links[i] = &link{Neighbor: neighbor}
		if old := slices.IndexFunc(m.links, func(l *link) bool { return l.Neighbor == neighbor }); old >= 0 {
			links[i] = m.links[old]
		}
	}
	if role.Feed != m.role.Feed {
		m.feed.replace()
		m.feed = newFeed()
	}
	m.role, m.links = role, links
}

// Traffic returns the bytes of the blocks that came from neighbours, and of those that went to them.
func (m *Mesh) Traffic() (received, sent int64) { return m.received.Load(), m.sent.Load() }

func (m *Mesh) now() time.Duration { return time.Since(m.epoch) }

// patience is how long a request with so many hops left is waited for. Each router on the way
// waits a little less than the one before, so one that hangs does not make the others seem to.
func (m *Mesh) patience(hops int) time.Duration { return time.Duration(hops+2) * m.config.HopTimeout }

// transferPatience is how long a block is waited for beyond its booked time.
func (m *Mesh) transferPatience() time.Duration { return 10 * m.config.HopTimeout }

// holdings answers discovery's questions of one block.
type holdings struct {
	Local
	block Block
}

func (h holdings) Stored(discovery.Request[Hash]) bool   { return h.Local.Stored(h.block) }
func (h holdings) AtClient(discovery.Request[Hash]) bool { return h.Local.AtClient(h.block) }
