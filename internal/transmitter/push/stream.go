package push

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/library"
	"github.com/shoalvideo/shoal/internal/onair"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// retryDelay is for a store that fails.
	retryDelay = 250 * time.Millisecond
	// lastPieceTime lets the last piece of a stream go out before the sockets close.
	lastPieceTime = 2 * time.Second
)

// stream drives the Pusher of one revision, for as long as it has receivers.
type stream struct {
	server *Server
	title  *library.Title
	began  time.Time
	stop   context.CancelFunc
	// current is closed once the Pusher has the newest pieces. It would ignore a receiver's map of them until then.
	current chan struct{}
	// over is closed when nothing more will be pushed.
	over chan struct{}

	mu        sync.Mutex
	pusher    *live.Pusher
	receivers map[wire.PeerID]*receiver
	lastID    wire.PeerID
}

func (s *Server) startStream(ctx context.Context, title *library.Title) *stream {
	ctx, stop := context.WithCancel(ctx)
	started := &stream{
		server: s, title: title, began: time.Now(), stop: stop, current: make(chan struct{}), over: make(chan struct{}),
		pusher: live.NewPusher(live.PushConfigFor(0)), receivers: map[wire.PeerID]*receiver{},
	}
	go started.follow(ctx)
	return started
}

// follow gives the Pusher each piece as it comes.
func (s *stream) follow(ctx context.Context) {
	defer close(s.over)
	caughtUp := sync.OnceFunc(func() { close(s.current) })
	for next := 0; ctx.Err() == nil; {
		head, err := s.title.Head(ctx)
		if err != nil {
			return
		}
		if next = max(next, head.First, head.Next-live.PushConfigFor(0).Pieces); next >= head.Next {
			caughtUp()
		}
		switch err := s.publish(ctx, next); {
		case err == nil:
			next++
		case errors.Is(err, library.ErrEarly):
		case errors.Is(err, library.ErrEnded):
			pause(ctx, lastPieceTime)
			return
		case errors.Is(err, store.ErrNotFound), errors.Is(err, respond.ErrDamaged):
			s.server.warn(ctx, err)
			next = min(next+1, head.Next)
			pause(ctx, retryDelay)
		default:
			s.server.warn(ctx, err)
			pause(ctx, retryDelay)
		}
	}
}

func pause(ctx context.Context, length time.Duration) {
	select {
	case <-time.After(length):
	case <-ctx.Done():
	}
}

func (s *stream) publish(ctx context.Context, number int) error {
	sealed, err := s.title.Seal(ctx, number)
	if err != nil {
		return err
	}
	piece, err := onair.Piece(s.title.Manifest, sealed.Data)
	if err == nil {
		s.update(func() {
			s.countAudience()
			s.pusher.Publish(piece)
		})
	}
	return err
}

func (s *stream) readBlock(ctx context.Context, id wire.BlockID) ([]byte, error) {
	blocks, err := s.title.Blocks(ctx, id.Piece)
	if err != nil {
		return nil, err
	}
	return s.title.Block(ctx, id.Piece, blocks[id.Index])
}

func (s *stream) countAudience() {
	s.pusher.SetAudience(time.Since(s.began), s.server.config.Audience(s.title.Channel))
}

func (s *stream) join(r *receiver) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.countAudience()
	s.lastID++
	if !s.pusher.Join(s.lastID) {
		return false
	}
	r.stream, r.id = s, s.lastID
	s.receivers[r.id] = r
	return true
}

func (s *stream) leave(r *receiver) (empty bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pusher.Leave(r.id)
	delete(s.receivers, r.id)
	return len(s.receivers) == 0
}

// update tells the Pusher of an event, and queues what it then wants sent. The library holds the bytes, so nothing is evicted.
func (s *stream) update(event func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	event()
	for _, action := range s.pusher.Step() {
		switch a := action.(type) {
		case engine.Send:
			for _, id := range a.Peers {
				s.receivers[id].queue(outgoing{message: a.Message})
			}
		case engine.Upload:
			s.receivers[a.Peer].queue(outgoing{block: a.Block})
		}
	}
}
