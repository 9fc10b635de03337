package host

import (
	"errors"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	firstReconnect, longestReconnect = time.Second, 30 * time.Second
	minInterval, maxInterval         = 100 * time.Millisecond, time.Minute
	defaultInterval                  = 5 * time.Second
	// trackerPatience is how long a tracker may take to connect, or to answer an announce.
	trackerPatience = 10 * time.Second
)

var errSilentTracker = errors.New("the tracker does not answer")

type trackerPhase int

const (
	apart trackerPhase = iota
	connecting
	connected
)

type tracker struct {
	phase trackerPhase
	// due is when to connect, or to announce. giveUp is 0 unless the tracker owes an answer.
	due, giveUp     time.Duration
	interval, delay time.Duration
	problem         error

	// These are from the last reply.
	replied, barred bool
	iceServers      []wire.ICEServer
	site            string

	playback Playback
	// reported and played are the totals at the last announce. failures are since then.
	reported engine.Counters
	played   Playback
	failures wire.Failures
}

func (t *tracker) next() time.Duration {
	if t.phase == connecting {
		return t.giveUp
	}
	return t.due
}

// Playback holds the player's running totals, for the tracker's figures.
type Playback struct {
	Stalls      int
	StallMillis int64
	// Direct is the media bytes that the player fetched without the engine.
	Direct int64
}

// SetPlayback gives the totals for the next announce.
func (h *Host) SetPlayback(totals Playback) { h.tracker.playback = totals }

// SetPrivate changes Config.Private. The tracker learns of it by the next announce.
func (h *Host) SetPrivate(now time.Duration, private bool) {
	if h.config.Private = private; private {
		h.isolate(now)
	}
}

// ICEServers returns those that the next link would use.
func (h *Host) ICEServers() []wire.ICEServer { return h.tracker.iceServers }

func (h *Host) shares() bool { return !h.config.Private && !h.tracker.barred }

func (h *Host) tendTracker(now time.Duration) {
	switch t := &h.tracker; {
	case t.giveUp > 0 && now >= t.giveUp:
		h.TrackerClosed(now, errSilentTracker)
	case now < t.due:
	case t.phase == apart:
		t.phase, t.giveUp = connecting, now+trackerPatience
		h.world.OpenTracker()
	default:
		h.Announce(now)
	}
}

// TrackerOpened reports that the connection is ready.
func (h *Host) TrackerOpened(now time.Duration) {
	if t := &h.tracker; t.phase == connecting {
		t.phase, t.interval, t.giveUp = connected, defaultInterval, 0
		h.Announce(now)
	}
}

// TrackerClosed reports that the connection ended, or could not be made. Links and playback go on.
func (h *Host) TrackerClosed(now time.Duration, cause error) {
	t := &h.tracker
	if t.phase == apart {
		return
	}
	t.delay = min(max(2*t.delay, firstReconnect), longestReconnect)
	// Jitter keeps a tracker's peers from all coming back at once.
	t.due = now + t.delay/4 + time.Duration(h.random.Int64N(int64(t.delay)))
	t.phase, t.giveUp, t.problem = apart, 0, cause
	h.world.CloseTracker()
	h.engine.TrackerLost()
}

// tell drops what cannot be sent now.
func (h *Host) tell(m wire.ToTracker) {
	if m.Version = wire.Version; h.tracker.phase == connected {
		h.world.TellTracker(m)
	}
}

// Announce reports to the tracker now, if it is connected. A peer that leaves calls it for the last figures.
func (h *Host) Announce(now time.Duration) {
	t := &h.tracker
	if t.phase != connected {
		return
	}
	a, counters := h.engine.Report(now), h.engine.Counters()
	a.Key, a.Revision, a.Private, a.Failures = h.config.Key, h.config.Manifest.Revision, h.config.Private, t.failures
	if a.Private {
		a.Want, a.Exclude = 0, nil
	}
	a.FromServers = counters.FromServers - t.reported.FromServers + t.playback.Direct - t.played.Direct
	a.FromPeers = counters.FromPeers - t.reported.FromPeers
	a.Stalls, a.StallMillis = t.playback.Stalls-t.played.Stalls, t.playback.StallMillis-t.played.StallMillis
	t.reported, t.played, t.failures, t.due = counters, t.playback, wire.Failures{}, now+t.interval
	if t.giveUp == 0 {
		t.giveUp = now + trackerPatience
	}
	h.tell(wire.ToTracker{Announce: &a})
}

// HearTracker takes a message from the tracker.
func (h *Host) HearTracker(now time.Duration, m wire.FromTracker) {
	switch {
	case h.tracker.phase != connected:
	case m.Error != "":
		h.world.Warn("the tracker refused this peer", errors.New(m.Error))
		h.TrackerClosed(now, errors.New("the tracker refused this viewer: "+m.Error))
	case m.Reply != nil:
		h.takeReply(now, *m.Reply)
	case m.Signal != nil:
		h.takeSignal(now, *m.Signal, false)
	}
}

func (h *Host) takeReply(now time.Duration, reply wire.Reply) {
	t := &h.tracker
	t.interval = min(max(time.Duration(reply.IntervalMillis)*time.Millisecond, minInterval), maxInterval)
	// A rolling update may cut one working connection after another, and each is mended as quickly as the first.
	t.due, t.giveUp, t.delay, t.problem = now+t.interval, 0, 0, nil
	t.replied, t.barred, t.iceServers = true, !reply.Shares(), reply.ICEServers
	if !h.shares() {
		reply.Peers = nil
		h.isolate(now)
	}
	if reply.Router != "" && reply.Router != t.site {
		// Any link so far may cross the site's own. Those within the site are made again,
		// once an announce no longer leaves their peers out.
		h.isolate(now)
		if h.engine.Pardon() {
			t.due = now
		}
	}
	t.site = reply.Router
	h.setRouter(reply.Router)
	h.engine.Introduce(reply.Peers, reply.Load)
	if seated, ok := h.engine.(Seated); ok && reply.Room != nil && h.shares() {
		seated.EnterRoom(now, *reply.Room)
	}
}
