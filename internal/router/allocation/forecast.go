package allocation

import (
	"container/heap"
	"time"
)

// leastLeft keeps a forecast finite when pressing blocks take the whole link.
const leastLeft = 0.02

// late plays the queue out as it stands, and returns the optional waiters whose blocks would come after they are due.
// arrival gives the time by which so many bytes of the queue will have crossed.
func (q *queue) late(allowance float64, arrival func(bytes int) time.Time) (late []*Waiter) {
	turns, undecided := newTurns(q, allowance), 0
	for _, c := range q.clients {
		turns.add(&client{waiters: c.waiters, served: c.served})
		for _, w := range c.waiters {
			if w.Optional && !w.Background {
				undecided++
			}
		}
	}
	// Pressing blocks that have yet to be asked for will pass the ordinary ones, which get only what is left.
	left := max(1-q.pressed, leastLeft)
	sent, bytes, stretched := map[*Transfer]time.Time{}, 0, 0.0
	for undecided > 0 {
		c := turns.take()
		w := c.waiters[0]
		c.waiters = c.waiters[1:]
		at, merged := sent[w.transfer]
		if !merged {
			at = arrival(max(bytes+w.transfer.Bytes, int(stretched+float64(w.transfer.Bytes)/left)))
		}
		if w.Optional {
			undecided--
		}
		if w.Optional && at.After(w.deadline()) {
			late = append(late, w)
		} else if !merged {
			sent[w.transfer] = at
			if bytes += w.transfer.Bytes; w.class == ordinary {
				stretched += float64(w.transfer.Bytes) / left
			}
			c.served += q.cost(w)
		}
		turns.add(c)
	}
	return late
}

// turns picks clients as queue.next does, without looking at them all for each waiter.
type turns struct {
	allowance float64
	// ready has the clients that are within the allowance, and held those that may not be.
	ready ordered[*client]
	held  ordered[standing]
	// standings has one for each client that is ready or held, and outdated ones.
	standings ordered[standing]
}

// standing is what a client had been served when it had so many waiters.
type standing struct {
	client  *client
	served  float64
	waiters int
}

func newTurns(q *queue, allowance float64) *turns {
	t := &turns{allowance: allowance}
	t.ready.less = q.goesBefore
	t.held.less = func(a, b standing) bool { return a.served < b.served }
	t.standings.less = t.held.less
	return t
}

func (t *turns) add(c *client) {
	if c.contends() {
		s := standing{client: c, served: c.served, waiters: len(c.waiters)}
		heap.Push(&t.held, s)
		heap.Push(&t.standings, s)
	}
}

// take removes the client whose turn it is. It is added again once it has lost its first waiter.
func (t *turns) take() *client {
	for t.standings.items[0].waiters != len(t.standings.items[0].client.waiters) {
		heap.Pop(&t.standings)
	}
	for t.held.Len() > 0 && t.held.items[0].served-t.standings.items[0].served < t.allowance {
		heap.Push(&t.ready, t.held.items[0].client)
		heap.Pop(&t.held)
	}
	c := t.ready.items[0]
	heap.Pop(&t.ready)
	return c
}

// ordered implements heap.Interface. Its first item is the least.
type ordered[T any] struct {
	items []T
	less  func(a, b T) bool
}

func (o *ordered[T]) Len() int           { return len(o.items) }
func (o *ordered[T]) Less(i, j int) bool { return o.less(o.items[i], o.items[j]) }
func (o *ordered[T]) Swap(i, j int)      { o.items[i], o.items[j] = o.items[j], o.items[i] }

func (o *ordered[T]) Push(item any) {
	typed, _ := item.(T)
	o.items = append(o.items, typed)
}

// Pop returns nothing, since callers read the first item beforehand.
func (o *ordered[T]) Pop() any {
	o.items = o.items[:len(o.items)-1]
	return nil
}
