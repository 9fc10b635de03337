package scheduled

import (
	"math"
	"slices"
	"time"
)

// Motion is where a peer is on a plane, in metres, and how it moves: Heading in radians from the x axis, Speed in m/s.
type Motion struct{ X, Y, Heading, Speed float64 }

// Weights say what makes a good source, and sum to 1: that it is slow, near now, near on average while
// the flow lasts, and has much uplink to spare. MeanDistance alone picks the least mean distance.
type Weights struct{ Speed, Distance, MeanDistance, Spare float64 }

// sighting is a Motion at a time. It is projected in a straight line.
type sighting struct {
	Motion
	at time.Duration
}

func (s *sighting) project(to time.Duration) Motion {
	m, metres := s.Motion, s.Speed*(to-s.at).Seconds()
	m.X, m.Y = m.X+metres*math.Cos(m.Heading), m.Y+metres*math.Sin(m.Heading)
	return m
}

func (s *sighting) distance(other *sighting, at time.Duration) float64 {
	a, b := s.project(at), other.project(at)
	return math.Hypot(a.X-b.X, a.Y-b.Y)
}

func (s *sighting) meanDistance(other *sighting, from, to time.Duration) (mean float64) {
	const samples = 5
	for i := range samples {
		mean += s.distance(other, from+(to-from)*time.Duration(i)/(samples-1)) / samples
	}
	return mean
}

// SetMotion says where the peer is. Its neighbours are told, each epoch, so only a peer that means to be located should call it.
func (e *Engine) SetMotion(now time.Duration, m Motion) {
	first := e.motion == nil
	if e.motion = (&sighting{m, now}); first {
		e.tellMotion(now, e.links.list...)
	}
}

func (e *Engine) tellMotion(now time.Duration, links ...*link) {
	if e.motion != nil {
		e.send(motionRecord(e.motion.project(now)), links...)
	}
}

// bestPlaced scales each attribute to the range that the candidates span. It returns nil if none is located.
func (e *Engine) bestPlaced(now, until time.Duration, candidates []*link) *link {
	located := slices.DeleteFunc(slices.Clone(candidates), func(l *link) bool { return l.motion == nil })
	if len(located) == 0 {
		return nil
	}
	scores, costs := make([]float64, len(located)), make([]float64, len(located))
	weigh := func(weight float64, cost func(*link) float64) {
		for i, l := range located {
			costs[i] = cost(l)
		}
		if best, worst := slices.Min(costs), slices.Max(costs); worst > best {
			for i := range scores {
				scores[i] += weight * (worst - costs[i]) / (worst - best)
			}
		}
	}
	w := e.config.Mobility
	weigh(w.Speed, func(l *link) float64 { return l.motion.Speed })
	weigh(w.Distance, func(l *link) float64 { return e.motion.distance(l.motion, now) })
	weigh(w.MeanDistance, func(l *link) float64 { return e.motion.meanDistance(l.motion, now, until) })
	weigh(w.Spare, func(l *link) float64 { return -float64(l.Spare) })
	return located[slices.Index(scores, slices.Max(scores))]
}
