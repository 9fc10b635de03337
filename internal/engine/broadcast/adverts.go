package broadcast

import (
	"cmp"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// An advert lapses after so many periods.
	advertPeriods = 3
	// advertSpacing gathers a burst of changes into one advert.
	advertSpacing = 200 * time.Millisecond
)

// A standing is a chunk's place in its holder's order, below these flags. So a smaller one is more stable.
const (
	notFirstClass = 1 << 20
	notInjected   = 1 << 21
	maxStanding   = 1<<22 - 1
)

// advert is one entry of a peer's.
type advert struct {
	source   *link
	standing int32
}

func (a advert) compare(b advert) int {
	if a.standing != b.standing {
		return int(a.standing - b.standing)
	}
	return cmp.Or(cmp.Compare(a.source.speed, b.source.speed), cmp.Compare(a.source.id, b.source.id))
}

// takeAdvert reports whether the advert was within its limits.
func (e *Engine) takeAdvert(now time.Duration, l *link, speed int64, entries []int64) bool {
	if speed < -int64(MaxSpeed) || speed > int64(MaxSpeed) || len(entries)%2 != 0 || len(entries) > 2*maxEntries {
		return false
	}
	e.withdraw(l)
	l.speed, l.advertLapses, l.near = Speed(speed).magnitude(), now+advertPeriods*e.config.AdvertPeriod, false
	current, previous := int64(e.currentChunk()), int64(-1)
	reach := current + int64(e.layout.longestPeriod())
	for ; len(entries) > 0; entries = entries[2:] {
		number, standing := entries[0], entries[1]
		if number <= previous || number >= int64(len(e.chunks)) || standing < 0 || standing > maxStanding {
			return false
		}
		previous, l.near = number, l.near || number >= current && number <= reach
		if c := &e.chunks[number]; !c.injected() && c.note(advert{l, int32(standing)}, e.config.MaxAdverts) {
			l.noted, e.reseek = append(l.noted, int32(number)), e.reseek || c.rank < e.sought
		}
	}
	return true
}

// note reports whether an advert is among the most stable, which are kept.
func (c *chunk) note(a advert, most int) bool {
	place := len(c.adverts)
	if place == most && a.standing > c.leastStable {
		return false
	}
	for place > 0 && a.compare(c.adverts[place-1]) < 0 {
		place--
	}
	if place < most {
		c.adverts = slices.Insert(c.adverts[:min(len(c.adverts), most-1)], place, a)
		c.leastStable = c.adverts[len(c.adverts)-1].standing
	}
	return place < most
}

// withdraw forgets a peer's last advert.
func (e *Engine) withdraw(l *link) {
	for _, number := range l.noted {
		c := &e.chunks[number]
		c.adverts = slices.DeleteFunc(c.adverts, func(a advert) bool { return a.source == l })
	}
	l.noted = l.noted[:0]
}

// advertise tells every link what the peer holds when that or its order has changed, and new links at once if it is eager.
func (e *Engine) advertise(now time.Duration) {
	to := e.links.ungreeted
	if e.links.ungreeted = nil; e.config.Uplink <= 0 {
		return
	}
	if e.due(now, e.advertised+e.config.AdvertPeriod) || e.readvertise && e.due(now, e.advertised+advertSpacing) {
		to, e.advertised, e.readvertise = e.links.list, now, false
		e.due(now, now+e.config.AdvertPeriod)
	}
	if len(to) > 0 {
		e.send(e.advert(), to...)
	}
}

func (e *Engine) advert() wire.Record {
	var listed []int
	for _, number := range e.order {
		injected, first := e.chunks[number].injected(), e.firstClass(number)
		within := [...]bool{Injected: injected, FirstClass: first, InjectedFirstClass: injected && first, All: true}[e.config.Scope]
		if within && len(listed) < maxEntries {
			listed = append(listed, number)
		}
	}
	slices.Sort(listed)
	numbers := append(make([]int64, 0, 2+2*len(listed)), e.layoutID, int64(e.motion.Speed))
	for _, number := range listed {
		c := &e.chunks[number]
		standing := int64(min(c.rank, notFirstClass-1)) + notFirstClass*flag(!e.firstClass(number)) + notInjected*flag(!c.injected())
		numbers = append(numbers, int64(number), standing)
	}
	return record(kindAdvert, numbers...)
}

// SetUplink changes Config.Uplink. At 0 the peer withdraws its advert, ends its uploads and rejects every query.
func (e *Engine) SetUplink(uplink float64) {
	if uplink <= 0 && e.config.Uplink > 0 {
		e.endTasks(func(*task) bool { return true })
		e.send(record(kindAdvert, e.layoutID, 0), e.links.list...)
	}
	e.config.Uplink, e.readvertise = uplink, e.readvertise || e.config.Uplink <= 0
}
