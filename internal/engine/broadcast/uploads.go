package broadcast

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

// uploads is the thesis's peer server. It runs its first task, and the others are queued.
type uploads struct {
	tasks []*task
	// sending is the block that is on its way, which may outlast its task.
	sending *sending
}

type sending struct {
	// to is nil for a multicast.
	to       *link
	size     int
	deadline time.Duration
}

type client struct {
	link   *link
	ticket int64
}

type taskState int

const (
	queued taskState = iota
	awaitingFirstPiece
	awaitingLastPiece
)

type task struct {
	chunk     int
	multicast bool
	clients   []client
	state     taskState
	// wanted has the places of the blocks that any client lacks, and none before next is left to send.
	wanted wire.Bits
	next   int
	// begins ends the join gap. joined counts the clients, even those that have left.
	begins time.Duration
	joined int
}

func (e *Engine) takeQuery(now time.Duration, c client, number int, multicast bool, words []int64) {
	// A peer has one loader, so it is done with anything that it asked before.
	e.dismiss(func(other client) bool { return other.link == c.link })
	t := e.taskFor(number, multicast && e.config.Multicast)
	if t == nil {
		e.send(record(kindReject, c.ticket), c.link)
		return
	}
	for place := range e.blocksOf(number) {
		if word := place / wordBits; len(words) == 0 || word < len(words) && words[word]>>(place%wordBits)&1 != 0 {
			t.wanted.Add(place)
		}
	}
	if t.state == awaitingFirstPiece {
		t.begins = now + e.config.JoinGap // The newcomer needs as long to join.
	}
	t.clients, t.joined = append(t.clients, c), t.joined+1
	e.send(record(kindAccept, c.ticket, flag(t.multicast)), c.link)
}

// taskFor returns a task that a query can join, or a new one if there is room.
func (e *Engine) taskFor(number int, multicast bool) *task {
	u := &e.uploads
	if e.config.Uplink <= 0 || !e.chunks[number].injected() {
		return nil
	}
	for _, t := range u.tasks {
		// Each newcomer in the gap prolongs it, so only so many may come.
		open := t.state == queued || t.state == awaitingFirstPiece && e.config.JoinInGap && t.joined < e.config.MaxLinks
		if open && multicast && t.multicast && t.chunk == number {
			return t
		}
	}
	if len(u.tasks) > e.config.QueueLength {
		return nil
	}
	u.tasks = append(u.tasks, &task{chunk: number, multicast: multicast})
	return u.tasks[len(u.tasks)-1]
}

// dismiss takes clients off their tasks, and deletes a task with its last.
func (e *Engine) dismiss(matches func(client) bool) {
	e.uploads.tasks = slices.DeleteFunc(e.uploads.tasks, func(t *task) bool {
		t.clients = slices.DeleteFunc(t.clients, matches)
		return len(t.clients) == 0
	})
}

// endTasks deletes tasks, and tells their clients.
func (e *Engine) endTasks(matches func(*task) bool) {
	e.uploads.tasks = slices.DeleteFunc(e.uploads.tasks, func(t *task) bool {
		if !matches(t) {
			return false
		}
		for _, c := range t.clients {
			e.send(record(kindEnd, c.ticket), c.link)
		}
		return true
	})
}

func (e *Engine) serve(now time.Duration) {
	u := &e.uploads
	if s := u.sending; s != nil && s.to != nil && e.due(now, s.deadline) {
		e.drop(s.to, now+avoidFor) // A peer that does not read would hold up all the others.
	}
	for u.sending == nil && len(u.tasks) > 0 {
		t := u.tasks[0]
		if t.state == queued {
			if t.state, t.begins = awaitingFirstPiece, now; t.multicast {
				t.begins += e.config.JoinGap
			}
		}
		if !e.due(now, t.begins) {
			return
		}
		if t.state == awaitingFirstPiece {
			t.state = awaitingLastPiece
			e.tally.Transmissions++
			e.tally.Audience += t.joined
		}
		if !e.sendNext(now, t) {
			e.endTasks(func(other *task) bool { return other == t })
		}
	}
}

// sendNext reports whether the task had a block left.
func (e *Engine) sendNext(now time.Duration, t *task) bool {
	for place, id := range e.blocksOf(t.chunk) {
		if place < t.next || !t.wanted.Has(place) || !e.has(id) {
			continue
		}
		s := &sending{size: e.find(id).Size, deadline: now + e.blockPatience()}
		if t.next, e.uploads.sending = place+1, s; t.multicast {
			e.do(Cast{Block: id})
		} else {
			s.to = t.clients[0].link
			e.do(engine.Upload{Peer: s.to.id, Block: id})
			e.due(now, s.deadline)
		}
		return true
	}
	return false
}

// Uploaded reports that a block has gone to a peer, or could not be sent. It returns whether that calls for a Step.
func (e *Engine) Uploaded(_ time.Duration, to wire.PeerID, sent bool) bool {
	s := e.uploads.sending
	return s != nil && s.to != nil && s.to.id == to && e.endSending(sent)
}

// CastDone is Uploaded for a Cast.
func (e *Engine) CastDone(sent bool) bool {
	s := e.uploads.sending
	return s != nil && s.to == nil && e.endSending(sent)
}

func (e *Engine) endSending(sent bool) bool {
	if sent {
		e.counters.Uploaded += int64(e.uploads.sending.size)
	}
	e.uploads.sending = nil
	return true
}
