package sitepeers

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"net/http"
	"slices"
	"time"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"

	"github.com/shoalvideo/shoal/internal/token"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	reconnectDelay           = 5 * time.Second
	minInterval, maxInterval = 100 * time.Millisecond, time.Minute
	trackerPatience          = 10 * time.Second
)

// followTracker stays connected until the swarm is left. Links go on without the tracker.
func (w *swarm) followTracker(ctx context.Context) {
	for !w.leaveIfIdle() {
		err := w.talk(ctx)
		w.config.Log.Debug("no tracker to find the site's viewers", "channel", w.title.Channel, "error", err)
		select {
		case <-ctx.Done():
			return
		case <-time.After(reconnectDelay/2 + rand.N(reconnectDelay)):
		}
	}
}

func (w *swarm) leaveIfIdle() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	idle := len(w.links) == 0 && time.Since(w.visited) > idleAfter
	if idle && w.swarms[w.title] == w {
		delete(w.swarms, w.title)
		w.leave()
	}
	return idle
}

func (w *swarm) talk(ctx context.Context) error {
	socket, err := w.dialTracker(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = socket.CloseNow() }()
	send := func(m wire.ToTracker) error {
		writing, cancel := context.WithTimeout(ctx, trackerPatience)
		defer cancel()
		m.Version = wire.Version
		return wsjson.Write(writing, socket, m)
	}
	// A write that fails closes the socket, which the reading below finds out.
	announce := time.AfterFunc(0, func() { _ = send(wire.ToTracker{Announce: w.announce()}) })
	defer announce.Stop()

	for interval := minInterval; !w.leaveIfIdle(); {
		var m wire.FromTracker
		reading, cancel := context.WithTimeout(ctx, interval+trackerPatience)
		err := wsjson.Read(reading, socket, &m)
		switch cancel(); {
		case err != nil:
			return err
		case m.Error != "":
			return errors.New(m.Error)
		case m.Reply != nil:
			interval = min(max(time.Duration(m.Reply.IntervalMillis)*time.Millisecond, minInterval), maxInterval)
			announce.Reset(interval)
			w.meet(ctx, *m.Reply, send)
		case m.Signal != nil:
			w.takeSignal(*m.Signal)
		}
	}
	return nil
}

func (w *swarm) dialTracker(ctx context.Context) (*websocket.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, trackerPatience)
	defer cancel()
	credentials := &http.Request{Header: http.Header{}}
	credentials.Header.Set(wire.RouterHeader, w.config.Router)
	token.Attach(credentials, w.config.Token)
	socket, _, err := websocket.Dial(ctx, w.config.Upstream.JoinPath(wire.TrackerPath, w.title.Channel).String(), &websocket.DialOptions{ //nolint:bodyclose // Dial closes it.
		HTTPClient: &http.Client{Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true}},
		HTTPHeader: credentials.Header,
	})
	if err == nil {
		socket.SetReadLimit(wire.MaxRelayedSize)
	}
	return socket, err
}

// announce describes a peer that is neither demand nor supply, and so is offered to nobody.
func (w *swarm) announce() *wire.Announce {
	w.mu.Lock()
	defer w.mu.Unlock()
	maps.DeleteFunc(w.shunned, func(_ wire.PeerID, until time.Time) bool { return time.Now().After(until) })
	exclude := slices.AppendSeq(slices.Collect(maps.Keys(w.links)), maps.Keys(w.shunned))
	return &wire.Announce{
		Key: w.key, Revision: w.title.Revision, Role: wire.Filling, Seeder: true,
		Want: maxLinks - len(w.links), Exclude: exclude[:min(len(exclude), wire.MaxExcluded)],
	}
}
