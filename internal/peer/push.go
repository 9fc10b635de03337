package peer

import (
	"context"
	"io"
	"time"

	"github.com/coder/websocket"

	"github.com/shoalvideo/shoal/internal/wire"
)

func (w *world) OpenSocket(id int, path string) {
	ctx, l := w.addLink(id)
	w.workers.Go(func() {
		defer l.close()
		socket, err := w.channel.dialSocket(ctx, path)
		if err == nil {
			socket.SetReadLimit(wire.MaxMessageSize)
			err = w.runLink(ctx, l, messageSocket{ctx, socket})
		}
		w.report(w.running, func(now time.Duration) {
			w.log.Debug("no push from a transmitter", "error", err)
			w.host.LinkClosed(now, id)
		})
	})
}

// messageSocket reads and writes whole messages, as a data channel does.
type messageSocket struct {
	ctx    context.Context
	socket *websocket.Conn
}

func (s messageSocket) Read(p []byte) (int, error) {
	_, message, err := s.socket.Read(s.ctx)
	if len(message) > len(p) {
		return 0, io.ErrShortBuffer
	}
	return copy(p, message), err
}

func (s messageSocket) Write(p []byte) (int, error) {
	return len(p), s.socket.Write(s.ctx, websocket.MessageBinary, p)
}

func (s messageSocket) Close() error { return s.socket.CloseNow() }
