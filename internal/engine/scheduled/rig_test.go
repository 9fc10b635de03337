package scheduled

import (
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/wire"
)

// rig plays one engine. Its server answers at once, and the test speaks for the peers.
// A piece is a second long, and has one block in each cell: a layer at η, and two sounds.
type rig struct {
	*Engine
	t       testing.TB
	now     time.Duration
	began   time.Duration
	actions []engine.Action
	// serverDown leaves fetches unanswered, and described bounds the pieces that the manifest gives.
	serverDown bool
	described  int
}

var rigBlocks = []engine.Block{{Size: eta / 8}, {Cell: 1, Size: 1000}, {Cell: 2, Size: 1000}}

// thesis has none of Shoal's additions, and fetches one segment of 10 s at a time.
func thesis(c *Config) { c.Rescue, c.Split, c.Yield, c.Usable, c.Uplink = 0, false, false, 1, eta }

func newRig(t testing.TB, pieces int, changes ...func(*Config)) *rig {
	config := DefaultConfig(manifest.ScheduledSettings{SegmentSeconds: 10})
	for _, change := range changes {
		change(&config)
	}
	title := engine.Title{
		Pieces: pieces, PieceDuration: time.Second, Duration: time.Duration(pieces) * time.Second,
		Cells: make([]layer.Position, 3), Layers: layer.Table{{Rate: eta, Cells: []int{0}}},
	}
	const now = time.Hour
	return &rig{Engine: New(now, config, title), t: t, now: now, began: now, described: pieces}
}

func (r *rig) step() {
	for again := true; again; {
		again = false
		r.Play(r.now, min(max(r.now-r.start, 0), r.title.Duration), 0)
		from := len(r.actions)
		r.actions = append(r.actions, r.Step(r.now)...)
		for _, action := range r.actions[from:] {
			switch a := action.(type) {
			case engine.Describe:
				for piece := a.Piece; piece < min(a.Piece+32, r.described); piece++ {
					r.Described(piece, rigBlocks)
					again = true
				}
			case engine.Fetch:
				again = !r.serverDown && r.Fetched(r.now, a.Block, engine.Hash{}) || again
			}
		}
	}
}

// runTo goes on until so long after the start, and steps only when the engine asks to.
func (r *rig) runTo(elapsed time.Duration) {
	for r.step(); r.now < r.began+elapsed; r.step() {
		r.now = min(r.now+max(r.Pause(r.now), time.Millisecond), r.began+elapsed)
	}
}

func (r *rig) tell(from wire.PeerID, kind int, numbers ...int64) {
	r.Receive(r.now, from, record(kind, numbers...))
	r.step()
}

// ahead is the profile of a peer that joined so much earlier, and takes one segment at a time.
func (r *rig) ahead(by time.Duration, spare int64) wire.Profile {
	return wire.Profile{AgeMillis: (r.now - r.self.origin + by).Milliseconds(), Budget: eta, Buffer: 60 * eta, HoldMillis: 120e3, Spare: spare}
}

// meet links a peer. The engine takes no step, so that several can be met at once.
func (r *rig) meet(id wire.PeerID, p wire.Profile) {
	r.Accept(r.now, id)
	r.Connected(id)
	r.Receive(r.now, id, record(kindProfile, appendProfile([]int64{int64(r.room.id)}, p)...))
}

type sent struct {
	to      wire.PeerID
	numbers []int64
}

func (r *rig) sent(kind int) (records []sent) {
	for _, send := range taken[engine.Send](r) {
		if m := send.Message.(wire.Record); m.Kind == kind {
			for _, to := range send.Peers {
				records = append(records, sent{to, m.Numbers})
			}
		}
	}
	return records
}

func taken[A engine.Action](r *rig) (actions []A) {
	for _, action := range r.actions {
		if a, ok := action.(A); ok {
			actions = append(actions, a)
		}
	}
	return actions
}
