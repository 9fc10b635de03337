package peer

import (
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/peer/rtc"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// A peer that lets this many messages pile up has stopped reading.
	outboxSize = 1024
	// chunkTimeout frees the transfer that such a peer holds.
	chunkTimeout = 5 * time.Second
)

var errRefused = errors.New("the peer refused the link")

// link is the host's side of one neighbour.
type link struct {
	peer  wire.PeerID
	close context.CancelFunc
	// opening is set on a link that this side dialled, until it is open.
	opening bool
	// answer is non-nil while this side waits for one.
	answer  chan wire.Signal
	outbox  chan []byte
	uploads chan func(context.Context, io.Writer)
}

func (l *link) send(m []byte) {
	if l == nil {
		return // It closed after the engine chose to send.
	}
	select {
	case l.outbox <- m:
	default:
		l.close()
	}
}

func (s *Session) takeSignal(ctx context.Context, now time.Duration, signal wire.Signal) {
	l := s.links[signal.Peer]
	dialing := l != nil && l.answer != nil
	switch signal.Kind {
	case wire.Answer, wire.Refusal:
		if dialing {
			l.answer <- signal
			l.answer = nil
		}
	case wire.Offer:
		// When two peers dial each other at once, the offer of the lower ID stands.
		if signal.SDP == "" || dialing && wire.IDOf(s.key) < signal.Peer {
			return
		}
		if l != nil && !dialing {
			s.engine.Disconnected(now, signal.Peer)
		}
		// Actions meant for the old link must not reach the new one.
		s.closeLink(signal.Peer)
		s.carryOut(ctx, now, s.engine.Step(now))
		if !s.tracker.apart && s.engine.Accept(now, signal.Peer) {
			s.startLink(ctx, signal.Peer, signal.SDP)
		} else {
			s.signal(wire.Signal{Peer: signal.Peer, Kind: wire.Refusal})
		}
	}
}

func (s *Session) closeLink(peer wire.PeerID) {
	if l := s.links[peer]; l != nil {
		delete(s.links, peer)
		l.close()
	}
}

// whileCurrent is update for a link's events, which are void once it was closed or replaced.
func (s *Session) whileCurrent(l *link, change func(now time.Duration)) {
	s.update(func(now time.Duration) {
		if s.links[l.peer] == l {
			change(now)
		}
	})
}

// startLink answers an offer or, with none, dials.
func (s *Session) startLink(ctx context.Context, peer wire.PeerID, offer string) {
	s.closeLink(peer)
	ctx, cancel := context.WithCancel(ctx)
	l := &link{peer: peer, close: cancel, outbox: make(chan []byte, outboxSize), uploads: make(chan func(context.Context, io.Writer), 1)}
	s.links[peer] = l
	iceServers := s.tracker.iceServers
	signal := func(kind wire.SignalKind, sdp string) {
		s.whileCurrent(l, func(time.Duration) { s.signal(wire.Signal{Peer: peer, Kind: kind, SDP: sdp}) })
	}
	open := func() (*rtc.Link, error) {
		return s.network.Answer(ctx, iceServers, offer, func(answer string) { signal(wire.Answer, answer) })
	}
	if offer == "" {
		answers := make(chan wire.Signal, 1)
		l.answer, l.opening = answers, true
		open = func() (*rtc.Link, error) {
			return s.network.Dial(ctx, iceServers, func(offer string) (string, error) {
				signal(wire.Offer, offer)
				return awaitAnswer(ctx, answers)
			})
		}
	}
	s.workers.Go(func() {
		defer cancel()
		stream, err := open()
		if err == nil {
			err = s.runLink(ctx, l, stream)
		}
		s.whileCurrent(l, func(now time.Duration) {
			s.config.Log.Debug("link closed", "peer", peer, "error", err)
			s.countFailure(l, err)
			delete(s.links, peer)
			s.engine.Disconnected(now, peer)
		})
	})
}

// countFailure notes why a link ended, if this side dialled it and it never opened.
func (s *Session) countFailure(l *link, err error) {
	switch failures := &s.tracker.failures; {
	case l == nil || !l.opening || errors.Is(err, context.Canceled):
	case errors.Is(err, errRefused):
		failures.Refused++
	case errors.Is(err, context.DeadlineExceeded) && l.answer != nil:
		failures.Timeout++
	case errors.Is(err, context.DeadlineExceeded), errors.Is(err, rtc.ErrNoRoute):
		failures.ICE++
	default:
		failures.Negotiation++
	}
}

func awaitAnswer(ctx context.Context, answers <-chan wire.Signal) (string, error) {
	select {
	case <-ctx.Done():
		return "", ctx.Err()
	case answer := <-answers:
		if answer.Kind == wire.Refusal {
			return "", errRefused
		}
		return answer.SDP, nil
	}
}

func (s *Session) runLink(ctx context.Context, l *link, stream *rtc.Link) error {
	s.workers.Go(func() {
		<-ctx.Done()
		_ = stream.Close()
	})
	s.workers.Go(func() {
		for {
			select {
			case <-ctx.Done():
				return
			case m := <-l.outbox:
				if _, err := stream.Write(m); err != nil {
					l.close()
				}
			}
		}
	})
	s.workers.Go(func() {
		for {
			select {
			case <-ctx.Done():
				return
			case upload := <-l.uploads:
				upload(ctx, stream)
			}
		}
	})
	s.whileCurrent(l, func(time.Duration) {
		l.opening = false
		s.engine.Connected(l.peer)
	})
	return s.readLink(l, stream)
}

func (s *Session) readLink(l *link, stream io.Reader) error {
	assembler := wire.Assembler{BlockSize: s.channel.Manifest.BlockSize}
	buffer := make([]byte, wire.MaxMessageSize)
	for {
		n, err := stream.Read(buffer)
		if err != nil {
			return err
		}
		message, err := wire.Decode(buffer[:n])
		if errors.Is(err, wire.ErrUnknownType) {
			continue
		}
		if err != nil {
			return err
		}
		chunk, isChunk := message.(wire.Chunk)
		if !isChunk {
			s.whileCurrent(l, func(now time.Duration) { s.engine.Receive(now, l.peer, message) })
			continue
		}
		data, err := assembler.Add(chunk)
		if err != nil {
			return err
		}
		if data != nil {
			hash := sha256.Sum256(data)
			s.whileCurrent(l, func(now time.Duration) {
				if s.engine.Delivered(now, l.peer, chunk.Block, hash) {
					s.keep(chunk.Block, hash, data)
				}
			})
		}
	}
}

// upload hands a block to its link. The engine starts one transfer on a link at a time, so there is room.
func (s *Session) upload(a engine.Upload) {
	l := s.links[a.Peer]
	if l == nil {
		return
	}
	hash := s.engine.Blocks(a.Block.Piece)[a.Block.Index].Hash
	l.uploads <- func(ctx context.Context, stream io.Writer) {
		data, held := s.config.Blocks.Get(a.Block, hash)
		for chunk := range wire.Chunks(a.Block, data, wire.MaxChunkData) {
			if s.config.Uplink.wait(ctx, len(chunk.Data)) != nil {
				return
			}
			stuck := time.AfterFunc(chunkTimeout, l.close)
			_, err := stream.Write(wire.Encode(chunk))
			stuck.Stop()
			if err != nil {
				l.close()
				return
			}
		}
		s.whileCurrent(l, func(now time.Duration) {
			if !held {
				s.engine.Lost(a.Block)
			}
			s.engine.Uploaded(now, l.peer, held)
		})
	}
}
