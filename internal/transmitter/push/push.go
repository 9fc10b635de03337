// Package push is a transmitter's end of the WebSockets over which it feeds new blocks into the meshes
// of live streams. What is sent to whom is decided by a live.Pusher for each stream.
package push

import (
	"context"
	"log/slog"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coder/websocket"
	"golang.org/x/time/rate"

	"github.com/shoalvideo/shoal/internal/library"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/wire"
)

// Pattern is the route of a Server.
const Pattern = "GET " + wire.PushPath + "{channel}/{revision}"

// Config is what a Server needs of its transmitter. Every field is required.
type Config struct {
	Library *library.Library
	// Audience counts the transmitter's viewers of a channel.
	Audience func(channel string) int
	// Open reports whether new receivers are welcome.
	Open func() bool
	// Spend waits until the uplink has room for a message, of which so many bytes are a block's.
	Spend func(ctx context.Context, bytes, blockBytes int) error
	Log   *slog.Logger
}

// Server runs nothing for a stream that has no receiver. A socket closes when its request's context ends.
type Server struct {
	config   Config
	warnings rate.Sometimes

	receivers, refusals atomic.Int64

	mu      sync.Mutex
	streams map[streamName]*stream
}

type streamName struct{ channel, revision string }

// NewServer returns a Server with no receivers.
func NewServer(config Config) *Server {
	return &Server{config: config, warnings: rate.Sometimes{Interval: time.Second}, streams: map[streamName]*stream{}}
}

// Counts returns the receivers of all streams, and how many have been turned away since the start.
func (s *Server) Counts() (receivers, refusals int64) { return s.receivers.Load(), s.refusals.Load() }

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	title, err := s.find(r)
	if err != nil {
		respond.Error(w, err)
		return
	}
	// Any site may embed the player, and there are no cookies to abuse.
	socket, err := websocket.Accept(w, r, &websocket.AcceptOptions{OriginPatterns: []string{"*"}})
	if err != nil {
		return // Accept has answered.
	}
	defer func() { _ = socket.CloseNow() }()
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	receiver := &receiver{socket: socket, outbox: make(chan outgoing, outboxSize), close: cancel}
	if !s.config.Open() || !s.join(ctx, title, receiver) {
		// Most viewers are turned away. A status would count that as a failure, in browsers and in alerts.
		s.refusals.Add(1)
		_ = socket.Close(websocket.StatusTryAgainLater, "no room")
		return
	}
	defer s.leave(receiver)
	receiver.serve(ctx)
}

func (s *Server) find(r *http.Request) (*library.Title, error) {
	title, err := s.config.Library.Revision(r.Context(), r.PathValue("channel"), r.PathValue("revision"))
	if err != nil {
		return nil, err
	}
	head, err := title.Head(r.Context())
	if err == nil && head.State == manifest.Ended {
		err = respond.AbsentError("the stream has ended")
	}
	return title, err
}

func nameOf(title *library.Title) streamName {
	return streamName{title.Channel, title.Manifest.Revision}
}

func (s *Server) join(ctx context.Context, title *library.Title, r *receiver) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	name := nameOf(title)
	if s.streams[name] == nil {
		// A new stream has room, so it is never left empty.
		s.streams[name] = s.startStream(context.WithoutCancel(ctx), title)
	}
	admitted := s.streams[name].join(r)
	if admitted {
		s.receivers.Add(1)
	}
	return admitted
}

func (s *Server) leave(r *receiver) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.receivers.Add(-1)
	if empty := r.stream.leave(r); empty {
		r.stream.stop()
		delete(s.streams, nameOf(r.stream.title))
	}
}

func (s *Server) warn(ctx context.Context, err error) {
	if ctx.Err() == nil {
		s.warnings.Do(func() { s.config.Log.Warn("cannot push a piece", "error", err) })
	}
}
