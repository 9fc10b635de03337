package autoscale

import (
	"maps"
	"math"
	"slices"
	"sort"

	"github.com/shoalvideo/shoal/internal/capacity"
)

// unevenness is how many standard deviations above the mean a transmitter's share of the loops may be.
const unevenness = 3

// Loops is what a Broadcast channel asks of the transmitters, whatever its audience.
type Loops struct {
	// Sent loops go out by multicast at all times. Each takes Rate in bit/s, and Share of what a transmitter gives to loops.
	Sent        int
	Rate, Share float64
	// PerRouter is the rate at which a router fetches a title that it does not hold yet.
	PerRouter float64
}

// MulticastRate is that of all the loops that are sent.
func (p Policy) MulticastRate() (sum float64) {
	for _, name := range slices.Sorted(maps.Keys(p.Loops)) {
		sum += float64(p.Loops[name].Sent) * p.Loops[name].Rate
	}
	return sum
}

// LoopSenders returns how many transmitters the loops need by themselves, and 0 if none is sent.
// A hash deals the loops out, so with several transmitters there must be room for the fullest.
func (p Policy) LoopSenders() int {
	var sum, squares float64
	for _, name := range slices.Sorted(maps.Keys(p.Loops)) {
		l := p.Loops[name]
		sum, squares = sum+float64(l.Sent)*l.Share, squares+float64(l.Sent)*l.Share*l.Share
	}
	if sum <= 1 {
		return int(math.Ceil(sum))
	}
	return 2 + sort.Search(math.MaxInt32-2, func(more int) bool {
		chance := 1 / float64(2+more)
		return sum*chance+unevenness*math.Sqrt(squares*chance*(1-chance)) <= 1
	})
}

// carries reports whether a channel's viewers have a way to hear its loops.
func (p Policy) carries(name string) bool {
	l, looped := p.Loops[name]
	return looped && (l.Sent > 0 || p.Routers > 0)
}

// reservedLoops is the demand that a Broadcast audience will leave beside the multicast: a copy for each router, and
// those who play as Mesh. They are taken to be the share of the audience that they are so far.
func (p Policy) reservedLoops(name string, viewers int, present situation) (asMesh, routers capacity.Demand) {
	asMesh = present.titles[name]
	if come := present.viewers[name]; come >= minSample && come < viewers {
		asMesh.Downloaders = int(math.Ceil(float64(asMesh.Downloaders) * float64(viewers) / float64(come)))
	}
	return asMesh, capacity.Demand{Downloaders: min(p.Routers, viewers), Rate: p.Loops[name].PerRouter, Live: true}
}

// paced has a Scheduled title fetched no faster than is planned, as a live one is. Seeders serve only Mesh.
func (p Policy) paced(name string, title capacity.Demand) capacity.Demand {
	if p.Scheduled[name] {
		title.Live, title.UploaderSupply, title.SeederSupply = true, title.UploaderSupply-title.SeederSupply, 0
	}
	return title
}
