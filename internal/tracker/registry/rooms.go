package registry

import (
	"cmp"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/wire"
)

// searchDepth bounds the seats that are looked at for one answer.
const searchDepth = 8 * wire.RoomEntries

type roomKey struct {
	swarm string
	room  uint32
}

// room is the distributor's state in Masaru Okuda, "Enabling Large-Scale Peer-to-Peer Stored Video Streaming Service with QoS Support".
type room struct {
	size int
	// sources has the seats with an uplink, from the farthest ahead. Where nobody seeks, that is the order of joining.
	sources []*seat
	// tried and lost count those who are present, so that a peer has one voice however often it comes back.
	tried, lost [wire.LossParts]int
}

type seat struct {
	wire.Seat
	id    wire.PeerID
	key   roomKey
	gives bool
	// origin is the stamp: when the peer's schedule would have begun the title, in Unix milliseconds.
	origin int64
}

// Seat follows an Announce, and records the peer's place in its room. It returns nil for a peer that has none, or that meets nobody.
func (r *Registry) Seat(now time.Time, name string, id wire.PeerID, a wire.Announce) *wire.Room {
	c := r.channels[name]
	p := c.peers[id]
	if a.Seat == nil || p.apart {
		c.unseat(id)
		return nil
	}
	s, key := c.seats[id], roomKey{p.swarmKey(), a.Seat.Room}
	if s == nil || s.key != key || s.Joins != a.Seat.Joins || s.gives != (p.uplink > 0) {
		c.unseat(id)
		s = &seat{id: id, key: key, gives: p.uplink > 0, origin: now.UnixMilli() - a.Seat.Profile.AgeMillis}
		c.seat(s)
	}
	room := c.rooms[key]
	room.count(s, -1)
	s.Seat = *a.Seat
	room.count(s, +1)

	answer := &wire.Room{Room: key.room, Losses: room.losses()}
	if a.Want > 0 {
		answer.Entries = room.ahead(now, s)
	}
	return answer
}

func (c *channel) seat(s *seat) {
	if c.rooms[s.key] == nil {
		c.rooms[s.key] = new(room)
	}
	r := c.rooms[s.key]
	if c.seats[s.id] = s; s.gives {
		r.sources = slices.Insert(r.sources, r.place(s), s)
	}
	r.size++
}

func (c *channel) unseat(id wire.PeerID) {
	s := c.seats[id]
	if s == nil {
		return
	}
	delete(c.seats, id)
	r := c.rooms[s.key]
	if r.count(s, -1); s.gives {
		at := r.place(s)
		r.sources = slices.Delete(r.sources, at, at+1)
	}
	if r.size--; r.size == 0 {
		delete(c.rooms, s.key)
	}
}

func (r *room) place(s *seat) int {
	at, _ := slices.BinarySearchFunc(r.sources, s, func(a, b *seat) int {
		return cmp.Or(cmp.Compare(a.origin, b.origin), cmp.Compare(a.id, b.id))
	})
	return at
}

func (r *room) ahead(now time.Time, asker *seat) []wire.Entry {
	at := r.place(asker)
	var entries []wire.Entry
	for _, s := range slices.Backward(r.sources[max(0, at-searchDepth):at]) {
		if len(entries) < wire.RoomEntries && s.Profile.Spare >= asker.Need && asker.origin-s.origin <= s.Profile.HoldMillis {
			entry := wire.Entry{Peer: s.id, Profile: s.Profile}
			entry.Profile.AgeMillis = max(0, now.UnixMilli()-s.origin)
			entries = append(entries, entry)
		}
	}
	return entries
}

func (r *room) count(s *seat, sign int) {
	for part := range min(8*len(s.Tried), wire.LossParts) {
		if s.Tried.Has(part) {
			if r.tried[part] += sign; s.Lost.Has(part) {
				r.lost[part] += sign
			}
		}
	}
}

// losses leaves one report of a loss out of each part, so that no peer alone can put off the others' start.
func (r *room) losses() (thousandths []int) {
	for part, lost := range slices.Backward(r.lost[:]) {
		if lost > 1 {
			if thousandths == nil {
				thousandths = make([]int, part+1)
			}
			thousandths[part] = 1000 * (lost - 1) / r.tried[part]
		}
	}
	return thousandths
}
