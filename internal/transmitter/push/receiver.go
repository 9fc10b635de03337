package push

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/coder/websocket"
	"golang.org/x/time/rate"

	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// outboxSize is mostly for seals, since a receiver is given one block at a time.
	outboxSize = 16
	// A receiver that sends faster than this is made to wait.
	messagesPerSecond, messageBurst = 200, 400

	// Places are few, and a block that is pushed may be the mesh's only copy. So a receiver is dropped if it
	// takes writeTimeout over one message, makes no wish within wishTimeout of opening, or no other for silenceTimeout.
	writeTimeout   = 3 * time.Second
	wishTimeout    = 5 * time.Second
	silenceTimeout = 30 * time.Second
)

// receiver is one viewer's socket.
type receiver struct {
	socket *websocket.Conn
	outbox chan outgoing
	close  context.CancelFunc

	// These are set when it is admitted.
	stream *stream
	id     wire.PeerID
}

// outgoing is a message, or else a block.
type outgoing struct {
	message wire.Message
	block   wire.BlockID
}

// queue never waits, so that a slow receiver holds up no other.
func (r *receiver) queue(item outgoing) {
	select {
	case r.outbox <- item:
	default:
		r.close()
	}
}

func (r *receiver) serve(ctx context.Context) {
	var reading sync.WaitGroup
	defer reading.Wait()
	defer r.close()
	reading.Go(func() {
		defer r.close()
		r.read(ctx)
	})
	for err := error(nil); err == nil; {
		select {
		case item := <-r.outbox:
			if item.message != nil {
				err = r.write(ctx, item.message, 0)
			} else {
				err = r.upload(ctx, item.block)
			}
		case <-r.stream.over:
			_ = r.socket.Close(websocket.StatusNormalClosure, "the stream has ended")
			return
		case <-ctx.Done():
			return
		}
	}
}

func (r *receiver) read(ctx context.Context) {
	silence := time.AfterFunc(wishTimeout, r.close)
	defer silence.Stop()
	select {
	case <-r.stream.current:
	case <-ctx.Done():
		return
	}
	r.socket.SetReadLimit(wire.MaxMessageSize)
	for pace := rate.NewLimiter(messagesPerSecond, messageBurst); pace.Wait(ctx) == nil; {
		_, data, err := r.socket.Read(ctx)
		if err != nil {
			return
		}
		message, err := wire.Decode(data)
		if errors.Is(err, wire.ErrUnknownType) {
			continue
		}
		if err != nil {
			_ = r.socket.Close(websocket.StatusPolicyViolation, err.Error())
			return
		}
		// A viewer that plays repeats its wish with each piece.
		if _, isWish := message.(wire.Wish); isWish {
			silence.Reset(silenceTimeout)
		}
		r.stream.update(func() { r.stream.pusher.Receive(r.id, message) })
	}
}

// upload passes over a block that cannot be read, since that is no fault of the receiver's.
func (r *receiver) upload(ctx context.Context, id wire.BlockID) error {
	data, err := r.stream.readBlock(ctx, id)
	if err != nil {
		r.stream.server.warn(ctx, err)
	}
	for chunk := range wire.Chunks(id, data, wire.MaxChunkData) {
		if err := r.write(ctx, chunk, len(chunk.Data)); err != nil {
			return err
		}
	}
	if ctx.Err() == nil {
		r.stream.update(func() { r.stream.pusher.Uploaded(r.id) })
	}
	return ctx.Err()
}

func (r *receiver) write(ctx context.Context, message wire.Message, blockBytes int) error {
	data := wire.Encode(message)
	if err := r.stream.server.config.Spend(ctx, len(data), blockBytes); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	return r.socket.Write(ctx, websocket.MessageBinary, data)
}
