package network

import "time"

// Link carries one chunk at a time, in the order of arrival. A nil Link has no limit.
type Link struct {
	nanosecondsPerByte float64
	free               time.Duration
}

// NewLink takes a rate in bit/s. It returns nil for 0.
func NewLink(rate float64) *Link {
	if rate == 0 {
		return nil
	}
	return &Link{nanosecondsPerByte: 8e9 / rate}
}

// SetRate changes the rate, in bit/s, for the chunks that come from now on.
func (l *Link) SetRate(rate float64) { l.nanosecondsPerByte = 8e9 / rate }

// Carry queues bytes that are too few to be worth a flow, and returns when they have crossed.
func (l *Link) Carry(now time.Duration, bytes int) time.Duration {
	if l == nil {
		return now
	}
	l.free = max(l.free, now) + time.Duration(float64(bytes)*l.nanosecondsPerByte)
	return l.free
}

// Network moves bytes over paths of links.
//
// A flow is cut into chunks and keeps only a few on its path, as a transport's window does. So flows
// share their bottleneck equally, and what a flow cannot use because it is held up elsewhere goes to the
// others. The cost of a chunk does not depend on the number of flows.
type Network struct {
	Clock *Clock
	// ChunkSize trades the cost of a run against the delay that each further link on a path adds.
	ChunkSize int
}

const maxHops = 4

// Flow is a number of bytes on their way.
type Flow struct {
	// Sent, if set, is told of each chunk that leaves the first link, and whether it was the last.
	Sent func(bytes int, last bool)
	// Crossed, if set, is called when the last byte has crossed the last link, and Arrived is called Delay later.
	Crossed, Arrived func()
	Delay            time.Duration

	network         *Network
	path            [maxHops]*Link
	hops            int
	unsent, crossed int
	size            int
	chunks          [maxHops]chunk
	cancelled       bool
}

type chunk struct {
	flow      *Flow
	size, hop int
	last      bool
}

// Start sends so many bytes over a path of at most four links.
func (n *Network) Start(f *Flow, bytes int, path ...*Link) {
	f.network, f.size, f.unsent = n, bytes, bytes
	for _, link := range path {
		if link != nil {
			f.path[f.hops] = link
			f.hops++
		}
	}
	if f.hops == 0 {
		f.path[0], f.hops = new(Link), 1
	}
	for i := range max(f.hops, 2) {
		f.chunks[i].flow = f
		f.chunks[i].launch()
	}
}

// Cancel stops a flow. The chunks that are queued still take their time.
func (f *Flow) Cancel() { f.cancelled = true }

// Fire is the flow's arrival.
func (f *Flow) Fire() {
	if !f.cancelled {
		f.Arrived()
	}
}

func (c *chunk) launch() {
	if f := c.flow; f.unsent > 0 {
		c.size, c.hop = min(f.unsent, f.network.ChunkSize), 0
		f.unsent -= c.size
		c.last = f.unsent == 0
		c.enter()
	}
}

func (c *chunk) enter() {
	clock := c.flow.network.Clock
	clock.At(c.flow.path[c.hop].Carry(clock.Now(), c.size), c)
}

// Fire is the chunk's leaving a link.
func (c *chunk) Fire() {
	f := c.flow
	if f.cancelled {
		return
	}
	if c.hop == 0 && f.Sent != nil {
		f.Sent(c.size, c.last)
	}
	if c.hop++; c.hop < f.hops {
		c.enter()
		return
	}
	if f.crossed += c.size; f.crossed == f.size {
		f.network.Clock.At(f.network.Clock.Now()+f.Delay, f)
		if f.Crossed != nil {
			f.Crossed()
		}
	}
	c.launch()
}
