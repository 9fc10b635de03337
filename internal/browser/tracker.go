package browser

import (
	"encoding/json"
	"strings"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	firstReconnect, longestReconnect = time.Second, 30 * time.Second
	minInterval, maxInterval         = 100 * time.Millisecond, time.Minute
	defaultInterval                  = 5 * time.Second
	// trackerPatience is how long a tracker may take to connect, or to answer an announce.
	trackerPatience = 10 * time.Second
)

type trackerPhase int

const (
	apart trackerPhase = iota
	connecting
	connected
)

type tracker struct {
	key  string
	self wire.PeerID

	phase trackerPhase
	// due is when to connect, or to announce. giveUp is 0 unless the tracker owes an answer.
	due, giveUp     time.Duration
	since           time.Duration
	interval, delay time.Duration
	// settled is set by the first reply or failure.
	settled bool

	barred     bool
	iceServers []wire.ICEServer
	problem    string

	// reported and played are the totals at the last announce.
	reported engine.Counters
	played   playback
	failures wire.Failures
}

func (p *Peer) shares() bool { return !p.preferences.Private && !p.tracker.barred }

func (p *Peer) tendTracker(now time.Duration) {
	switch t := &p.tracker; {
	case t.giveUp > 0 && now >= t.giveUp:
		p.loseTracker(now, "the tracker does not answer")
	case now < t.due:
	case t.phase == apart:
		t.phase, t.since, t.giveUp = connecting, now, now+trackerPatience
		p.command(commandOpenTracker, 0, nil)
	default:
		p.announce(now)
	}
}

func (p *Peer) trackerOpened(now time.Duration) {
	if t := &p.tracker; t.phase == connecting {
		t.phase, t.interval, t.giveUp = connected, defaultInterval, 0
		p.announce(now)
	}
}

// loseTracker leaves the links and playback as they are.
func (p *Peer) loseTracker(now time.Duration, problem string) {
	t := &p.tracker
	if t.phase == apart {
		return
	}
	if t.phase == connected && now-t.since > defaultInterval {
		t.delay = 0
	}
	t.delay = min(max(2*t.delay, firstReconnect), longestReconnect)
	// Jitter keeps a tracker's peers from all coming back at once.
	t.due = now + t.delay/4 + time.Duration(p.random.Int64N(int64(t.delay)))
	t.phase, t.giveUp, t.settled, t.problem = apart, 0, true, problem
	p.command(commandCloseTracker, 0, nil)
	p.engine.TrackerLost()
}

// tell drops what cannot be sent now. A dial that waits on it times out.
func (p *Peer) tell(m wire.ToTracker) {
	if m.Version = wire.Version; p.tracker.phase == connected {
		p.commandJSON(commandTellTracker, 0, m)
	}
}

func (p *Peer) announce(now time.Duration) {
	t := &p.tracker
	if t.phase != connected {
		return
	}
	a, counters := p.engine.Report(now), p.engine.Counters()
	a.Key, a.Revision, a.Private, a.Failures = t.key, p.manifest.Revision, p.preferences.Private, t.failures
	if a.Private {
		a.Want, a.Exclude = 0, nil
	}
	a.FromServers = counters.FromServers - t.reported.FromServers + p.playback.Direct - t.played.Direct
	a.FromPeers = counters.FromPeers - t.reported.FromPeers
	a.Stalls, a.StallMillis = p.playback.Stalls-t.played.Stalls, p.playback.StallMillis-t.played.StallMillis
	t.reported, t.played, t.failures, t.due = counters, p.playback, wire.Failures{}, now+t.interval
	if t.giveUp == 0 {
		t.giveUp = now + trackerPatience
	}
	p.tell(wire.ToTracker{Announce: &a})
}

func (p *Peer) hearTracker(now time.Duration, data []byte) {
	var m wire.FromTracker
	switch err := json.Unmarshal(data, &m); {
	case p.tracker.phase != connected:
	case err != nil:
		p.loseTracker(now, "the tracker's message cannot be read")
	case m.Error != "":
		p.loseTracker(now, "the tracker refused this viewer: "+m.Error)
	case m.Reply != nil:
		p.takeReply(now, *m.Reply)
	case m.Signal != nil:
		p.takeSignal(now, *m.Signal)
	}
}

func (p *Peer) takeReply(now time.Duration, reply wire.Reply) {
	t := &p.tracker
	t.interval = min(max(time.Duration(reply.IntervalMillis)*time.Millisecond, minInterval), maxInterval)
	t.due, t.giveUp, t.settled, t.problem = now+t.interval, 0, true, ""
	t.barred, t.iceServers = !reply.Shares(), reply.ICEServers
	if !p.shares() {
		reply.Peers = nil
		p.isolate(now)
	}
	p.engine.Introduce(reply.Peers, reply.Load)

	p.servers.router = ""
	if strings.HasPrefix(reply.Router, "http://") || strings.HasPrefix(reply.Router, "https://") {
		p.servers.router = strings.TrimSuffix(reply.Router, "/") + layout.ChannelPath(p.channel)
	}
}
