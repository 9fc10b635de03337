package allocation

import (
	"cmp"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/meter"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// burstLength of idle time can be made up for, so that a quiet link delays nothing.
	burstLength = 100 * time.Millisecond
	// reviewInterval is how often deadlines are looked at while blocks wait.
	reviewInterval = 100 * time.Millisecond
	// A queue that has stood for standingAfter is congestion, and no mere burst.
	standingAfter = 300 * time.Millisecond
	// allowance is how far, in the link's time, urgency can take a client ahead of the others.
	allowance = time.Second
	// congestedAbove is the share of the last meter.Window in which blocks waited, from which a link counts as congested.
	congestedAbove = 0.5
)

// Config describes a link.
type Config struct {
	// BytesPerSecond is the most that may cross it. It is above zero.
	BytesPerSecond float64
	Policy         Policy
	// TemporalWeight is T, from 0 to 1.
	TemporalWeight float64
}

// Transfer is one crossing of a Link, for any number of waiters.
type Transfer struct {
	Bytes int

	waiters          []*Waiter
	queued           bool
	started, stuckAt time.Time
}

// Waiter is one request for a Transfer. The transfer goes at the first turn of any of its waiters.
type Waiter struct {
	// Client is who asks. Clients are protected from each other.
	Client string
	wire.Urgency
	// Undated says that the viewer gave no deadline, so that Due is only a guess.
	Undated bool
	// Background is for a block that no viewer waits for. It goes when nothing else does.
	Background bool

	transfer *Transfer
	arrived  time.Time
	number   uint64
	priority float64
	class    class
	// tag is when the waiter would finish, on its client's clock, if the client's share were split by priority.
	tag float64
}

func (w *Waiter) deadline() time.Time { return w.arrived.Add(w.Due) }

// Link starts transfers as its rate allows. The host calls Advance after any other change,
// and again when Pause has passed. It is not safe for concurrent use.
type Link struct {
	config Config
	queue  queue
	flight flight
	joined uint64

	// credit is in bytes. A transfer may start unless it is below zero, and is paid for afterwards.
	credit            float64
	updated, reviewed time.Time
	// backlogged is set while viewers wait, as they have from since on.
	backlogged bool
	since      time.Time
	// waited counts the microseconds in which they did.
	waited meter.Meter
}

// NewLink returns an idle link.
func NewLink(config Config, now time.Time) *Link {
	config.Policy = cmp.Or(config.Policy, Weighted)
	return &Link{
		config:  config,
		queue:   queue{policy: config.Policy, byName: map[string]*client{}},
		flight:  flight{rate: config.BytesPerSecond, limit: config.BytesPerSecond, measured: now},
		updated: now.Add(-burstLength),
	}
}

// Join adds a waiter to a transfer, before or after that is queued. Its priority is decided here.
func (l *Link) Join(now time.Time, t *Transfer, w *Waiter) {
	l.joined++
	w.transfer, w.arrived, w.number = t, now, l.joined
	w.priority = Priority(l.config.TemporalWeight, w.Temporal, w.Quality)
	if w.Undated && !w.Optional && l.config.Policy == Weighted {
		w.Due = standInDue(w.Urgency)
	}
	if t.waiters = append(t.waiters, w); t.queued {
		l.queue.add(now, w)
	}
}

// Leave takes a waiter away, unless it was declined. A transfer does not start while it has none.
func (l *Link) Leave(w *Waiter) {
	t := w.transfer
	if i := slices.Index(t.waiters, w); i >= 0 {
		if t.waiters = slices.Delete(t.waiters, i, i+1); t.queued {
			l.queue.remove(w)
		}
	}
}

// Queue has a transfer wait for its turn.
func (l *Link) Queue(now time.Time, t *Transfer) {
	t.queued = true
	for _, w := range t.waiters {
		l.queue.add(now, w)
	}
}

// Withdraw undoes Queue for a transfer that has not started.
func (l *Link) Withdraw(t *Transfer) {
	for _, w := range t.waiters {
		l.queue.remove(w)
	}
	t.queued = false
}

// Arrived reports that a transfer that was started has crossed.
func (l *Link) Arrived(now time.Time, t *Transfer) { l.flight.arrive(now, t) }

// Failed reports that a transfer that was started has come to nothing.
func (l *Link) Failed(now time.Time, t *Transfer) { l.flight.remove(now, t) }

// Charge counts bytes that crossed without waiting.
func (l *Link) Charge(now time.Time, bytes int) {
	l.accrue(now)
	l.credit -= float64(bytes)
}

func (l *Link) accrue(now time.Time) {
	if elapsed := now.Sub(l.updated); elapsed > 0 {
		l.credit = min(l.credit+l.config.BytesPerSecond*elapsed.Seconds(), l.config.BytesPerSecond*burstLength.Seconds())
		l.updated = now
		if l.backlogged {
			l.waited.Add(now, int(elapsed.Microseconds()))
		} else {
			l.queue.observe(elapsed, false)
		}
	}
}

// Advance returns the transfers that start now, and the waiters that are declined, which have left.
func (l *Link) Advance(now time.Time) (started []*Transfer, declined []*Waiter) {
	l.accrue(now)
	lead := l.flight.rate * allowance.Seconds()
	if l.backlogged && now.Sub(l.reviewed) >= reviewInterval {
		l.reviewed = now
		l.queue.age(now)
		if l.config.Policy.mediaAware() && now.Sub(l.since) >= standingAfter {
			declined = l.queue.late(lead, func(bytes int) time.Time { return now.Add(l.flight.timeFor(bytes)) })
		}
		for _, w := range declined {
			l.Leave(w)
		}
	}
	for l.queue.length > 0 && l.credit >= 0 && l.flight.hasRoom(now) {
		w := l.queue.pop(lead)
		t := w.transfer
		l.queue.observe(seconds(float64(t.Bytes)/l.flight.rate), w.class == pressing)
		t.queued = false
		l.credit -= float64(t.Bytes)
		l.flight.start(now, t)
		started = append(started, t)
	}
	l.queue.forget()
	if !l.backlogged {
		l.since = now
	}
	l.backlogged = slices.ContainsFunc(l.queue.clients, (*client).contends)
	return started, declined
}

// Pause returns how long after an Advance the next is due, and false if nothing waits.
func (l *Link) Pause() (time.Duration, bool) {
	pause := reviewInterval
	if l.credit < 0 {
		pause = min(pause, seconds(-l.credit/l.config.BytesPerSecond)+time.Microsecond)
	}
	return pause, l.queue.length > 0
}

// Congested reports whether viewers have had to wait for the link most of the time lately.
func (l *Link) Congested(now time.Time) bool {
	return l.waited.Rate(now)/8 >= congestedAbove*float64(time.Second.Microseconds())
}
