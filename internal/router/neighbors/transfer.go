package neighbors

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/router/discovery"
)

const (
	// maxDepth bounds a chain of transfers that have joined each other.
	maxDepth  = 4 * maxHops
	maxWithin = 10 * time.Second
)

// ack acknowledges an answer, whose path starts at the router that receives it.
type ack struct {
	ID    uint64 `json:"id"`
	Block Block  `json:"block"`
	answer
}

type transfer struct {
	depth int
	done  chan struct{}
	data  []byte
	err   error
}

func (t *transfer) await(ctx context.Context, patience time.Duration) ([]byte, error) {
	select {
	case <-t.done:
		return t.data, t.err
	case <-time.After(patience):
		return nil, ErrNotFound
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// joinable returns a transfer of the block that comes from at most so many hops away.
// Since each transfer waits only for shallower ones, no two can wait for each other.
func (m *Mesh) joinable(b Block, depth int) *transfer {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.joinableLocked(b, depth)
}

func (m *Mesh) joinableLocked(b Block, depth int) *transfer {
	if i := slices.IndexFunc(m.transfers[b.Hash], func(t *transfer) bool { return t.depth <= depth }); i >= 0 {
		return m.transfers[b.Hash][i]
	}
	return nil
}

// Finish ends a transfer with a checked block, which it keeps, or with an error. It returns the same.
type Finish func([]byte, error) ([]byte, error)

// Expect notes that a block is on its way from outside the mesh, so that requests for it may join.
func (m *Mesh) Expect(b Block) Finish {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.begin(b, 0)
}

// begin enters a transfer for time-shifting. It needs the lock held, and its result needs it free.
func (m *Mesh) begin(b Block, depth int) Finish {
	t, node := &transfer{depth: depth, done: make(chan struct{})}, m.node
	entry, shifting := discovery.Transfer{Start: m.now(), Length: maxWithin, Depth: depth}, m.role.TimeShifting
	if shifting {
		m.transfers[b.Hash] = append(m.transfers[b.Hash], t)
		node.Carry(entry.Start, b.Hash, entry)
	}
	return func(data []byte, err error) ([]byte, error) {
		if err == nil {
			m.config.Local.Keep(b, data)
		} else {
			data = nil
		}
		t.data, t.err = data, err
		close(t.done)
		if shifting {
			m.mu.Lock()
			defer m.mu.Unlock()
			node.Forget(b.Hash, entry)
			if m.transfers[b.Hash] = slices.DeleteFunc(m.transfers[b.Hash], func(other *transfer) bool { return other == t }); len(m.transfers[b.Hash]) == 0 {
				delete(m.transfers, b.Hash)
			}
		}
		return data, err
	}
}

// pull gets a block over a booked path, unless a transfer has begun since that can be joined.
func (m *Mesh) pull(ctx context.Context, a ack) ([]byte, error) {
	// Whatever is beyond gives up first, and says so.
	depth := len(a.Path) + a.Depth
	patience := a.Within + m.transferPatience() + m.patience(depth)
	m.mu.Lock()
	if t := m.joinableLocked(a.Block, depth); t != nil {
		m.mu.Unlock()
		return t.await(ctx, patience)
	}
	l, finish := m.link(a.Path[0]), m.begin(a.Block, depth)
	m.mu.Unlock()
	if l == nil {
		return finish(nil, ErrNotFound)
	}
	// Others may have joined by the time that the caller leaves.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), patience)
	defer cancel()
	data, err := m.download(ctx, l, transferPath, a, a.Block)
	if err != nil && !errors.Is(err, ErrNotFound) {
		m.rest(l, err)
	}
	return finish(data, err)
}

func (m *Mesh) download(ctx context.Context, l *link, path string, message any, b Block) ([]byte, error) {
	data, err := m.post(ctx, l, path, message, b.Size)
	if err != nil {
		return nil, err
	}
	if m.received.Add(int64(len(data))); sha256.Sum256(data) != b.Hash {
		return nil, fmt.Errorf("block %d of piece %d of channel %s does not match its hash", b.Index, b.Piece, b.Channel)
	}
	return data, nil
}

// deliver makes good a reservation, and returns the block at its booked time.
func (m *Mesh) deliver(ctx context.Context, a ack) ([]byte, error) {
	start, booked := time.Duration(0), false
	m.mu.Lock()
	if m.node != nil && a.Path[0] == m.config.Name {
		start, booked = m.node.Acknowledge(m.now(), a.ID)
	}
	m.mu.Unlock()
	if !booked {
		return nil, ErrNotFound
	}
	// A transfer that ends between the two looks has stored its block by then.
	passing := m.joinable(a.Block, a.Depth)
	data, stored := m.config.Local.Read(a.Block)
	var err error
	switch a.Path = a.Path[1:]; {
	case stored:
	case len(a.Path) > 0:
		data, err = m.pull(ctx, a)
	case passing != nil:
		data, err = passing.await(ctx, m.transferPatience())
	default:
		finish := m.Expect(a.Block)
		data, err = finish(m.config.Local.Borrow(ctx, a.Block))
	}
	if err != nil {
		return nil, err
	}
	return data, sleep(ctx, start-m.now())
}

func sleep(ctx context.Context, length time.Duration) error {
	select {
	case <-time.After(length):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
