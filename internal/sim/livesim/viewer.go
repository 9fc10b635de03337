package livesim

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/sim/network"
	"github.com/shoalvideo/shoal/internal/wire"
)

// Viewer is the simulator's host for one engine.
type Viewer struct {
	station
	Engine *live.Engine
	// Class is an index into the scenario's viewers.
	Class  int
	Joined time.Duration

	player  *live.Player
	server  *transmitter
	fetches map[wire.BlockID]*fetch
	// tracked is set while it has a connection to the tracker.
	unreachable, tracked, left bool
}

// event wraps something that the engine is to be told, if the viewer is still there by then.
func (v *Viewer) event(tell func()) func() {
	return func() {
		if !v.left {
			tell()
			v.stepper.Wake()
		}
	}
}

func (v *Viewer) receive(from wire.PeerID, m wire.Message) bool {
	return v.Engine.Receive(v.world.clock.Now(), from, m)
}

func (v *Viewer) uploaded(to wire.PeerID, bytes int) {
	v.world.peerBytes += int64(bytes)
	v.Engine.Uploaded(v.world.clock.Now(), to, true)
}

func (v *Viewer) disconnected(peer wire.PeerID) { v.Engine.Disconnected(v.world.clock.Now(), peer) }

func (v *Viewer) step() {
	if v.left {
		return
	}
	clock := &v.world.clock
	v.player.Drive(clock.Now())
	for _, action := range v.Engine.Step(clock.Now()) {
		switch a := action.(type) {
		case engine.Send:
			v.send(a)
		case engine.Upload:
			v.upload(a)
		case live.AskHead:
			v.askHead()
		case engine.Describe:
			v.askSeal(a.Piece)
		case engine.Fetch:
			v.fetch(a.Block)
		case engine.Abort:
			v.abort(a.Block)
		case engine.Dial:
			if a.Peer == live.Transmitter {
				v.openSocket()
			} else {
				v.dial(a.Peer)
			}
		case engine.Drop:
			v.close(a.Peer, 0)
		case live.Post:
			v.post(a)
		case live.Relayed:
			clock.At(clock.Now(), network.Func(v.event(func() { v.signalled(a.Peer, a.Message.Kind, true) })))
		}
	}
	v.stepper.Rest(v.Engine.Pause(clock.Now()))
}

func (v *Viewer) leave(crashed bool) {
	w := v.world
	w.outcomes[v.Class] = append(w.outcomes[v.Class], v.outcome())
	v.left = true
	var linksNotice, trackerNotices time.Duration
	if crashed {
		linksNotice, trackerNotices = linkTimeout, trackerTimeout
	}
	for _, peer := range slices.Clone(v.peers) {
		v.close(peer, linksNotice)
	}
	for id := range v.fetches {
		v.abort(id)
	}
	w.viewers = slices.DeleteFunc(w.viewers, func(other *Viewer) bool { return other == v })
	w.clock.After(trackerNotices, func() {
		delete(w.byID, v.id)
		w.registry.Leave(time.Time{}, channel, v.id)
	})
}
