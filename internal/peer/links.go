package peer

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/peer/rtc"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// A peer that lets this many messages pile up has stopped reading.
	outboxSize = 1024
	// chunkTimeout frees the transfer that such a peer holds.
	chunkTimeout = 5 * time.Second
)

// link is the connection to one neighbour. The host gives it one answer, and one upload at a time, so there is room.
type link struct {
	id      int
	close   context.CancelFunc
	answer  chan string
	outbox  chan []byte
	uploads chan upload
}

type upload struct {
	block wire.BlockID
	hash  engine.Hash
}

// addLink returns a context that ends with the link.
func (w *world) addLink(id int) (context.Context, *link) {
	ctx, cancel := context.WithCancel(w.running)
	w.links[id] = &link{id: id, close: cancel, answer: make(chan string, 1), outbox: make(chan []byte, outboxSize), uploads: make(chan upload, 1)}
	return ctx, w.links[id]
}

func (w *world) OpenLink(id int, servers []wire.ICEServer, offer string) {
	// A peer on loopback reaches nothing that a STUN server could tell it of.
	if w.channel.onLoopback() {
		servers = nil
	}
	ctx, l := w.addLink(id)
	w.workers.Go(func() {
		defer l.close()
		stream, err := w.negotiate(ctx, l, servers, offer)
		if err == nil {
			err = w.runLink(ctx, l, stream)
		}
		w.report(w.running, func(now time.Duration) {
			w.log.Debug("link closed", "error", err)
			if stream == nil && !errors.Is(err, rtc.ErrNoRoute) {
				w.host.LinkRejected(now, id, err)
			} else {
				w.host.LinkClosed(now, id)
			}
		})
	})
}

func (w *world) TakeAnswer(id int, sdp string) { w.links[id].answer <- sdp }

func (w *world) Send(id int, message []byte) {
	select {
	case w.links[id].outbox <- message:
	default:
		w.links[id].close()
	}
}

func (w *world) Upload(id int, block wire.BlockID, hash engine.Hash) {
	w.links[id].uploads <- upload{block, hash}
}

func (w *world) CloseLink(id int) {
	w.links[id].close()
	delete(w.links, id)
}

func (w *world) negotiate(ctx context.Context, l *link, servers []wire.ICEServer, offer string) (*rtc.Link, error) {
	describe := func(sdp string) { w.report(ctx, func(time.Duration) { w.host.LinkDescribed(l.id, sdp) }) }
	if offer != "" {
		return w.network.Answer(ctx, servers, offer, describe)
	}
	return w.network.Dial(ctx, servers, func(offer string) (string, error) {
		describe(offer)
		select {
		case <-ctx.Done():
			return "", ctx.Err()
		case answer := <-l.answer:
			return answer, nil
		}
	})
}

func (w *world) runLink(ctx context.Context, l *link, stream io.ReadWriteCloser) error {
	w.workers.Go(func() {
		<-ctx.Done()
		_ = stream.Close()
	})
	w.workers.Go(func() {
		defer l.close()
		consume(ctx, l.outbox, func(message []byte) error {
			_, err := stream.Write(message)
			return err
		})
	})
	w.workers.Go(func() {
		defer l.close()
		consume(ctx, l.uploads, func(u upload) error { return w.writeBlock(ctx, l, stream, u) })
	})
	w.report(ctx, func(time.Duration) { w.host.LinkOpened(l.id) })

	reader, buffer := host.NewReader(w.channel.Manifest), make([]byte, wire.MaxMessageSize)
	for {
		n, err := stream.Read(buffer)
		if err != nil {
			return err
		}
		arrival, whole, err := reader.Read(buffer[:n])
		if err != nil {
			return err
		}
		if whole {
			w.report(w.running, func(now time.Duration) { w.host.Receive(now, l.id, arrival) })
		}
	}
}

// consume handles a queue's items until ctx ends, or one fails.
func consume[T any](ctx context.Context, queue <-chan T, handle func(T) error) {
	for {
		select {
		case <-ctx.Done():
			return
		case item := <-queue:
			if handle(item) != nil {
				return
			}
		}
	}
}

func (w *world) writeBlock(ctx context.Context, l *link, stream io.Writer, u upload) error {
	data, held := w.blocks.Get(u.block, u.hash)
	for chunk := range wire.Chunks(u.block, data, wire.MaxChunkData) {
		if err := w.uplink.wait(ctx, len(chunk.Data)); err != nil {
			return err
		}
		stuck := time.AfterFunc(chunkTimeout, l.close)
		_, err := stream.Write(wire.Encode(chunk))
		if stuck.Stop(); err != nil {
			return err
		}
	}
	w.report(w.running, func(now time.Duration) {
		if !held {
			w.host.Lost(u.block)
		}
		w.host.Uploaded(now, l.id, held)
	})
	return nil
}
