package tracker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"
	"golang.org/x/time/rate"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// A seeder that a crowd dials at once has this many offers waiting.
	outboxSize   = 64
	writeTimeout = 10 * time.Second
	// A peer that sends faster than this is made to wait.
	messagesPerSecond = 50
	messageBurst      = 200
	// A peer that misses this many announces has left.
	missedAnnounces = 3
	// maxPostSize is in base64, and has room for the longest shuffle several times over.
	maxPostSize = 2 << 10
)

// connection is one peer's WebSocket.
type connection struct {
	channel string
	rule    *rule
	at      whereabouts
	// host is where the peer reached the Swarm.
	host string
	// announced and id are set by the first announce.
	announced bool
	id        wire.PeerID
	outbox    chan wire.FromTracker
	close     context.CancelFunc
}

// send never waits, so a peer that does not read loses only its own messages.
func (c *connection) send(m wire.FromTracker) bool {
	m.Version = wire.Version
	select {
	case c.outbox <- m:
		return true
	default:
		return false
	}
}

// takes refuses a post that is too long, or that would crowd out replies and offers. Its sender does without an answer.
func (c *connection) takes(signal wire.Signal) bool {
	return signal.Kind != wire.Post || len(signal.SDP) <= maxPostSize && len(c.outbox) < outboxSize/2
}

// badMessageError is the peer's fault, and is told to it.
type badMessageError struct{ error }

func (t *Tracker) servePeer(w http.ResponseWriter, r *http.Request, via route) {
	channel := r.PathValue("channel")
	if err := layout.CheckChannel(channel); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	t.mu.Lock()
	owner := t.cluster.owner(channel)
	t.mu.Unlock()
	if owner != t.config.Self && !via.final {
		via.final = true
		if forward(w, r, t.client.Transport, []string{owner}, via) == nil {
			return
		}
		// The owner has gone. Hold the peer until the trackers have all noticed.
	}

	// Players are embedded in pages of any origin, and no cookie is involved.
	socket, err := websocket.Accept(w, r, &websocket.AcceptOptions{OriginPatterns: []string{"*"}})
	if err != nil {
		return // Accept has answered.
	}
	defer func() { _ = socket.CloseNow() }()
	socket.SetReadLimit(wire.MaxTrackerMessageSize)

	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	rule, release := t.holdRule(channel)
	defer release()
	c := &connection{channel: channel, rule: rule, at: t.locate(r, via), host: r.Host, outbox: make(chan wire.FromTracker, outboxSize), close: cancel}
	go c.write(ctx, socket)
	err = t.read(ctx, c, socket)
	t.leave(c)
	if bad, ok := errors.AsType[badMessageError](err); ok {
		_ = writeMessage(ctx, socket, wire.FromTracker{Version: wire.Version, Error: bad.Error()})
		_ = socket.Close(websocket.StatusPolicyViolation, "bad message")
	}
}

func (c *connection) write(ctx context.Context, socket *websocket.Conn) {
	defer c.close()
	for {
		select {
		case <-ctx.Done():
			return
		case m := <-c.outbox:
			if writeMessage(ctx, socket, m) != nil {
				return
			}
		}
	}
}

func writeMessage(ctx context.Context, socket *websocket.Conn, m wire.FromTracker) error {
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	return wsjson.Write(ctx, socket, m)
}

func (t *Tracker) read(ctx context.Context, c *connection, socket *websocket.Conn) error {
	patience := max(missedAnnounces*t.config.Interval, answerTimeout)
	silence := time.AfterFunc(patience, c.close)
	defer silence.Stop()
	pace := rate.NewLimiter(messagesPerSecond, messageBurst)
	for {
		if err := pace.Wait(ctx); err != nil {
			return err
		}
		_, data, err := socket.Read(ctx)
		if err != nil {
			return err
		}
		m, err := parse(data)
		if err != nil {
			return badMessageError{err}
		}
		if m.Announce != nil {
			silence.Reset(patience)
			// This may wait, so it is not done under the lock. The announce takes the outcome from the rule.
			if _, _ = c.rule.Get(ctx); ctx.Err() != nil {
				return ctx.Err()
			}
		}
		if err := t.handle(c, m); err != nil {
			return badMessageError{err}
		}
	}
}

func parse(data []byte) (wire.ToTracker, error) {
	var m wire.ToTracker
	if err := json.Unmarshal(data, &m); err != nil {
		return m, fmt.Errorf("not a tracker message: %w", err)
	}
	return m, m.Validate()
}

func (t *Tracker) handle(c *connection, m wire.ToTracker) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case t.stopped || c.announced && t.connections[c.channel][c.id] != c:
		c.close()
	case m.Announce != nil:
		return t.announce(c, *m.Announce)
	case !c.announced:
		return errors.New("the first message must be an announce")
	case m.Signal != nil:
		t.relay(c, *m.Signal)
	}
	return nil
}

func (t *Tracker) announce(c *connection, a wire.Announce) error {
	id := wire.IDOf(a.Key)
	if c.announced && c.id != id {
		return errors.New("the key must not change on a connection")
	}
	c.announced, c.id = true, id
	if t.connections[c.channel] == nil {
		t.connections[c.channel] = map[wire.PeerID]*connection{}
	}
	// A peer that reconnects takes the place of its old connection, which may not have timed out yet.
	if old := t.connections[c.channel][id]; old != nil && old != c {
		old.close()
	}
	t.connections[c.channel][id] = c

	site, router := t.siteOf(c.at, a.Seeder)
	t.registry.SetSharing(c.channel, c.rule.current())
	reply := &wire.Reply{
		Peers:          t.registry.Announce(c.channel, id, site, a),
		Load:           t.swarm.Load,
		Router:         router,
		IntervalMillis: t.config.Interval.Milliseconds(),
	}
	reply.Room = t.registry.Seat(time.Now(), c.channel, id, a)
	if !t.registry.Shares(c.channel) {
		reply.Sharing = new(false)
	} else if !a.Private {
		reply.ICEServers = t.config.ICEServers.For(id, c.host)
	}
	c.send(wire.FromTracker{Reply: reply})
	return nil
}

func (t *Tracker) relay(from *connection, signal wire.Signal) {
	to := signal.Peer
	signal.Peer = from.id
	addressee := t.connections[from.channel][to]
	delivered := t.registry.Together(from.channel, from.id, to) && addressee.takes(signal) &&
		addressee.send(wire.FromTracker{Signal: &signal})
	if !delivered && signal.Kind == wire.Offer {
		from.send(wire.FromTracker{Signal: &wire.Signal{Peer: to, Kind: wire.Refusal}})
	}
}

func (t *Tracker) leave(c *connection) {
	t.mu.Lock()
	defer t.mu.Unlock()
	connections := t.connections[c.channel]
	if connections[c.id] != c {
		return
	}
	delete(connections, c.id)
	if len(connections) == 0 {
		delete(t.connections, c.channel)
	}
	t.registry.Leave(time.Now(), c.channel, c.id)
}
