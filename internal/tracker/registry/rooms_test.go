package registry

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/capacity"
	"github.com/shoalvideo/shoal/internal/wire"
)

func seated(change func(*wire.Seat)) wire.Announce {
	a := viewer(0)
	a.Mode, a.Want, a.Seat = wire.ScheduledMode, 1, &wire.Seat{Room: 1, Profile: wire.Profile{HoldMillis: 100e3, Spare: 500}}
	if change != nil {
		change(a.Seat)
	}
	return a
}

func (r *Registry) sit(second int, id wire.PeerID, a wire.Announce) *wire.Room {
	r.Announce("film", id, "", a)
	return r.Seat(start.Add(time.Duration(second)*time.Second), "film", id, a)
}

func named(room *wire.Room) (peers []wire.PeerID) {
	for _, entry := range room.Entries {
		peers = append(peers, entry.Peer)
	}
	return peers
}

func TestAJoinerGetsTheLastJoinersOfItsRoomWithTheirStamps(t *testing.T) {
	r := New(1)
	for k := 1; k < 50; k++ {
		r.sit(k, wire.PeerID(k), seated(nil))
	}
	r.sit(49, 900, seated(func(s *wire.Seat) { s.Room = 2 }))
	r.sit(49, 49, seated(func(s *wire.Seat) { s.Profile.AgeMillis = 30e3 }))
	entries := r.sit(50, 50, seated(nil)).Entries
	for i, entry := range entries {
		if entry.Peer != wire.PeerID(49-i) || entry.Profile.AgeMillis != int64(1000*(i+1)) {
			t.Errorf("entry %d is %+v", i, entry)
		}
	}
	if len(entries) != wire.RoomEntries {
		t.Errorf("got %d entries", len(entries))
	}
}

func TestOnlyPeersThatCouldServeAreNamed(t *testing.T) {
	r := New(1)
	mute, private := seated(nil), seated(nil)
	mute.Uplink, private.Private = 0, true
	r.sit(0, 1, seated(nil)) // It will have dropped the start.
	r.sit(60, 2, seated(nil))
	r.sit(61, 3, seated(func(s *wire.Seat) { s.Profile.Spare = 499 }))
	r.sit(62, 4, mute)
	r.sit(64, 6, seated(nil))
	r.Leave(start, "film", 6)
	if room := r.sit(65, 5, private); room != nil {
		t.Errorf("a private viewer got %+v", room)
	}
	if got := named(r.sit(101, 7, seated(func(s *wire.Seat) { s.Need = 500 }))); !slices.Equal(got, []wire.PeerID{2}) {
		t.Errorf("got %v", got)
	}
	seek := seated(func(s *wire.Seat) { s.Joins, s.Profile.AgeMillis = 1, 90e3 })
	if got := named(r.sit(101, 7, seek)); !slices.Equal(got, []wire.PeerID{1}) {
		t.Errorf("after a seek, got %v", got)
	}
	for id := range wire.PeerID(8) {
		r.Leave(start, "film", id)
	}
	if c := r.channels["film"]; len(c.rooms)+len(c.seats) > 0 {
		t.Errorf("%d rooms and %d seats are left", len(c.rooms), len(c.seats))
	}
}

func TestOneLiarDoesNotSetTheLossRates(t *testing.T) {
	r := New(1)
	report := func(lost byte) wire.Announce {
		return seated(func(s *wire.Seat) { s.Tried, s.Lost = wire.Bits{0b111}, wire.Bits{lost} })
	}
	for range 20 {
		r.Leave(start, "film", 1)
		r.sit(0, 1, report(0xff))
		if got := r.sit(0, 1, report(0xff)).Losses; got != nil {
			t.Fatalf("got %v", got)
		}
	}
	r.sit(0, 2, report(0b010))
	r.sit(0, 3, report(0b010))
	if got := r.sit(0, 4, report(0)).Losses; !slices.Equal(got, []int{0, 500}) {
		t.Errorf("got %v", got)
	}
}

func TestModesDoNotMeet(t *testing.T) {
	r := New(1)
	for i, mode := range []string{"", wire.ScheduledMode, "Broadcast", "", wire.ScheduledMode, "Broadcast"} {
		a := viewer(0)
		a.Mode, a.Want = mode, 9
		var want []wire.PeerID
		if i >= 3 {
			want = []wire.PeerID{wire.PeerID(i - 2)}
		}
		if got := r.Announce("film", wire.PeerID(i+1), "", a); !slices.Equal(got, want) {
			t.Errorf("peer %d in mode %q meets %v", i+1, mode, got)
		}
	}
	if r.Together("film", 1, 2) || r.Together("film", 2, 3) || !r.Together("film", 2, 5) {
		t.Error("signals do not follow the modes")
	}
	row, _ := r.Sample("film").Row(rand.New(rand.NewPCG(1, 1)), "", wire.RowName{Revision: "r"})
	if slices.Sort(row.Peers); !slices.Equal(row.Peers, []wire.PeerID{1, 4}) {
		t.Errorf("the row is %v", row.Peers)
	}
}

func TestAScheduledAudienceLacksWhatItLeavesToTheServers(t *testing.T) {
	r := New(1)
	for i, demand := range []float64{1000, 600, 0, 0} {
		r.sit(i, wire.PeerID(i+1), seated(func(s *wire.Seat) { s.Demand = demand }))
	}
	model := capacity.Model{PrefetchFactor: 1, UploadUtilization: 0.8}
	if got := Summarize(model, r.Channels(start), nil).Channels[0]; got.Shortfall != 1600 || got.Downloaders != 4 {
		t.Errorf("got %+v", got)
	}
}
