package wire

import "errors"

// ScheduledMode is the Announce.Mode of scheduled retrieval.
const ScheduledMode = "Scheduled"

// Limits of what is said of a room.
const (
	// RoomEntries is n: how many earlier joiners a tracker names.
	RoomEntries = 32
	// LossParts is how many parts of a title have a loss rate. With no more segments than this, a part is a segment.
	LossParts = 64
	// MaxHoldMillis is the largest allowed H.
	MaxHoldMillis = 3600e3

	maxAgeMillis = 1 << 37
	maxBuffer    = 1 << 50
)

// Profile is all that others need to work out a peer's schedule. Rates are in bit/s.
type Profile struct {
	// AgeMillis is how long ago the schedule would have begun the title's first piece. Ages travel in
	// place of t0, so that no two clocks need agree.
	AgeMillis int64 `json:"age"`
	// First is the piece at which the peer joined.
	First int64 `json:"first,omitempty"`
	// Budget is R_T, Buffer is B_D in bits, HoldMillis is H, and Spare is T_A.
	Budget     int64 `json:"budget"`
	Buffer     int64 `json:"buffer"`
	HoldMillis int64 `json:"hold"`
	Spare      int64 `json:"spare,omitempty"`
}

// Valid reports whether every field is within its limits.
func (p Profile) Valid() bool {
	return min(p.AgeMillis, p.First, p.Budget, p.Buffer, p.HoldMillis, p.Spare) >= 0 && p.AgeMillis <= maxAgeMillis &&
		p.First <= maxPiece && max(p.Budget, p.Spare) <= MaxUplink && p.Buffer <= maxBuffer && p.HoldMillis <= MaxHoldMillis
}

// Seat is a peer's place in a room: the viewers of one revision who fetch the same cells in the same segments.
type Seat struct {
	Room uint32 `json:"room"`
	// Joins changes with each new profile. The tracker stamps t0 once for each.
	Joins   int     `json:"joins"`
	Profile Profile `json:"profile"`
	// Demand is the rate for which the peer has no source but the servers.
	Demand float64 `json:"demand,omitempty"`
	// Need is the least spare rate that makes a peer worth naming.
	Need int64 `json:"need,omitempty"`
	// Tried has the parts of the title in which the peer has had a source, and Lost those in which it lost the first.
	Tried Bits `json:"tried,omitempty"`
	Lost  Bits `json:"lost,omitempty"`
}

func (s *Seat) validate() error {
	switch {
	case !s.Profile.Valid():
		return errors.New("a field of the seat's profile is negative or too large")
	case s.Demand < 0 || s.Demand > MaxRate:
		return errors.New("demand must be 0 to 1 Gbit/s")
	case max(len(s.Tried), len(s.Lost)) > LossParts/8:
		return errors.New("tried and lost must be at most 8 bytes")
	}
	return nil
}

// Room answers a Seat.
type Room struct {
	// Room is the seat's, which the peer may have left since.
	Room uint32 `json:"room"`
	// Entries are the peers that are next ahead and meet the need, nearest first. They are given if the announce wants peers.
	Entries []Entry `json:"entries,omitempty"`
	// Losses has P for each part of the title, in thousandths. Zeros at its end are left out.
	Losses []int `json:"losses,omitempty"`
}

// Entry is a row of a state table.
type Entry struct {
	Peer    PeerID  `json:"peer"`
	Profile Profile `json:"profile"`
}
