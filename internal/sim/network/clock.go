// Package network is the simulator's clock and its model of links. It is pure.
package network

import "time"

// Event is something that happens at a moment.
type Event interface{ Fire() }

// Func is an Event that is a function.
type Func func()

// Fire calls the function.
func (f Func) Fire() { f() }

// Clock runs events in order of time, and those of one moment in the order they were scheduled.
type Clock struct {
	now       time.Duration
	scheduled uint64
	// heap has four children to a node, which halves its depth.
	heap []entry
}

type entry struct {
	at    time.Duration
	order uint64
	event Event
}

func (e *entry) before(other *entry) bool {
	return e.at < other.at || e.at == other.at && e.order < other.order
}

// Now returns the time of the event that is running.
func (c *Clock) Now() time.Duration { return c.now }

// Events returns how many have been scheduled.
func (c *Clock) Events() uint64 { return c.scheduled }

// After schedules a function.
func (c *Clock) After(delay time.Duration, f func()) { c.At(c.now+delay, Func(f)) }

// At schedules an event, which must not be in the past.
func (c *Clock) At(at time.Duration, event Event) {
	c.scheduled++
	added := entry{at, c.scheduled, event}
	c.heap = append(c.heap, added)
	i := len(c.heap) - 1
	for parent := (i - 1) / 4; i > 0 && added.before(&c.heap[parent]); i, parent = parent, (parent-1)/4 {
		c.heap[i] = c.heap[parent]
	}
	c.heap[i] = added
}

// RunUntil runs the events up to a time, and moves the clock there.
func (c *Clock) RunUntil(end time.Duration) {
	for len(c.heap) > 0 && c.heap[0].at <= end {
		next := c.pop()
		c.now = next.at
		next.event.Fire()
	}
	c.now = end
}

func (c *Clock) pop() entry {
	size := len(c.heap) - 1
	first, last := c.heap[0], c.heap[size]
	c.heap[size] = entry{}
	c.heap = c.heap[:size]
	for i := 0; i < size; {
		least := 4*i + 1
		for child := least + 1; child < min(4*i+5, size); child++ {
			if c.heap[child].before(&c.heap[least]) {
				least = child
			}
		}
		if least >= size || !c.heap[least].before(&last) {
			c.heap[i] = last
			break
		}
		c.heap[i], i = c.heap[least], least
	}
	return first
}
