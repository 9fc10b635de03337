package sitepeers

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	dialTimeout = 10 * time.Second
	shunFor     = time.Minute
)

// link is the connection to one viewer.
type link struct {
	close  context.CancelFunc
	closed <-chan struct{}
	// answer takes the viewer's answer to the offer.
	answer chan wire.Signal
	// stream is set before held has anything.
	stream io.Writer
	held   map[int]wire.Bits
	// open has a channel for each block that was asked for. It takes nil if the viewer declines.
	open map[wire.BlockID]chan []byte
}

// meet dials the viewers that the tracker has introduced, or hangs up if their channel does not share.
func (w *swarm) meet(ctx context.Context, reply wire.Reply, send func(wire.ToTracker) error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !reply.Shares() {
		for _, l := range w.links {
			l.close()
		}
		return
	}
	if w.loopback {
		reply.ICEServers = nil
	}
	for _, peer := range reply.Peers {
		if w.links[peer] != nil || len(w.links) >= maxLinks {
			continue
		}
		ctx, cancel := context.WithCancel(ctx)
		l := &link{close: cancel, closed: ctx.Done(), answer: make(chan wire.Signal, 1), held: map[int]wire.Bits{}, open: map[wire.BlockID]chan []byte{}}
		w.links[peer] = l
		w.workers.Go(func() {
			defer cancel()
			err := w.run(ctx, l, reply.ICEServers, func(offer string) error {
				return send(wire.ToTracker{Signal: &wire.Signal{Peer: peer, Kind: wire.Offer, SDP: offer}})
			})
			w.config.Log.Debug("link to a viewer closed", "peer", peer, "error", err)
			w.mu.Lock()
			defer w.mu.Unlock()
			delete(w.links, peer)
			w.shunned[peer] = time.Now().Add(shunFor)
		})
	}
}

func (w *swarm) takeSignal(signal wire.Signal) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if l := w.links[signal.Peer]; l != nil && len(l.answer) == 0 && (signal.Kind == wire.Answer || signal.Kind == wire.Refusal) {
		l.answer <- signal
	}
}

func (w *swarm) run(ctx context.Context, l *link, servers []wire.ICEServer, sendOffer func(string) error) error {
	dialing, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	stream, err := w.network.Dial(dialing, servers, func(offer string) (string, error) {
		if err := sendOffer(offer); err != nil {
			return "", err
		}
		select {
		case <-dialing.Done():
			return "", dialing.Err()
		case answer := <-l.answer:
			if answer.Kind == wire.Refusal {
				return "", errors.New("the viewer refused the link")
			}
			return answer.SDP, nil
		}
	})
	if err != nil {
		return err
	}
	w.workers.Go(func() {
		<-ctx.Done()
		_ = stream.Close()
	})
	l.stream = stream
	// A peer hangs up on one that has not said what it holds.
	if _, err := stream.Write(wire.Encode(wire.Have{})); err != nil {
		return err
	}
	return w.read(l, stream)
}

func (w *swarm) read(l *link, stream io.Reader) error {
	assembler, buffer := wire.Assembler{BlockSize: w.manifest.BlockSize}, make([]byte, wire.MaxMessageSize)
	for {
		n, err := stream.Read(buffer)
		if err != nil {
			return err
		}
		message, err := wire.Decode(buffer[:n])
		if err != nil && !errors.Is(err, wire.ErrUnknownType) {
			return err
		}
		switch m := message.(type) {
		case wire.Have:
			w.learn(l, m)
		case wire.Decline:
			w.settle(l, m.Block, nil)
		case wire.Chunk:
			data, err := assembler.Add(m)
			if err != nil {
				return err
			}
			if data != nil {
				w.settle(l, m.Block, data)
			}
		}
	}
}

func (w *swarm) learn(l *link, have wire.Have) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, piece := range have.Pieces {
		if piece.Piece < w.manifest.Pieces {
			l.held[piece.Piece] = piece.Blocks
		}
	}
}

func (w *swarm) settle(l *link, id wire.BlockID, data []byte) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if arrived := l.open[id]; arrived != nil && len(arrived) == 0 {
		arrived <- data
	}
}
