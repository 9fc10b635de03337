package peer

import (
	"context"
	"time"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"

	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	farewellTimeout  = time.Second
	trackerQueueSize = 256
)

// trackerSocket is one connection to the tracker.
type trackerSocket struct {
	// outbox is closed to end the connection in good order. cut ends it at once.
	outbox chan wire.ToTracker
	cut    context.CancelFunc
}

func (w *world) OpenTracker() {
	// The socket outlives the session by a moment, for the last byte counts.
	ctx, cut := context.WithCancel(context.WithoutCancel(w.running))
	outbox := make(chan wire.ToTracker, trackerQueueSize)
	w.tracker = &trackerSocket{outbox, cut}
	w.workers.Go(func() {
		defer cut()
		err := w.talkToTracker(ctx, outbox)
		w.report(ctx, func(now time.Duration) {
			w.log.Debug("no tracker", "channel", w.channel.Name, "error", err)
			w.host.TrackerClosed(now, err)
		})
	})
}

// TellTracker drops what a tracker that has stopped reading leaves no room for. The host gives that one up.
func (w *world) TellTracker(m wire.ToTracker) {
	select {
	case w.tracker.outbox <- m:
	default:
	}
}

func (w *world) CloseTracker() {
	w.tracker.cut()
	w.tracker = nil
}

// leaveTracker sends the last announce.
func (w *world) leaveTracker(now time.Duration) {
	if w.tracker != nil {
		w.host.Announce(now)
		close(w.tracker.outbox)
		time.AfterFunc(farewellTimeout, w.tracker.cut)
	}
}

func (w *world) talkToTracker(ctx context.Context, outbox <-chan wire.ToTracker) error {
	dialing, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(w.running, cancel)()
	socket, err := w.channel.dialSocket(dialing, wire.TrackerPath+w.channel.Name)
	if err != nil {
		return err
	}
	socket.SetReadLimit(wire.MaxRelayedSize)
	w.workers.Go(func() { writeTracker(ctx, socket, outbox) })
	w.report(ctx, w.host.TrackerOpened)
	for {
		var m wire.FromTracker
		if err := wsjson.Read(ctx, socket, &m); err != nil {
			return err
		}
		w.report(ctx, func(now time.Duration) { w.host.HearTracker(now, m) })
	}
}

func writeTracker(ctx context.Context, socket *websocket.Conn, outbox <-chan wire.ToTracker) {
	defer func() { _ = socket.CloseNow() }()
	for {
		select {
		case <-ctx.Done():
			return
		case m, more := <-outbox:
			if !more {
				// Closing in good order lets the last announce be read before the connection is reset.
				defer context.AfterFunc(ctx, func() { _ = socket.CloseNow() })()
				_ = socket.Close(websocket.StatusNormalClosure, "")
				return
			}
			if wsjson.Write(ctx, socket, m) != nil {
				return
			}
		}
	}
}
