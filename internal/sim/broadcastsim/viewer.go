package broadcastsim

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/broadcast"
	"github.com/shoalvideo/shoal/internal/sim/network"
	"github.com/shoalvideo/shoal/internal/wire"
)

// epoch puts the run's start on a slot that all loops begin in, well after the first.
const epoch = 24 * 1000

// viewer is the host of one engine. Every block has the zero hash.
type viewer struct {
	*run
	id      wire.PeerID
	engine  *broadcast.Engine
	player  *broadcast.Player
	stepper network.Stepper
	// The draws are apart, so that losses do not change what commands are given.
	commands, losses *rand.Rand
	// nextCommand is 0 while a command runs.
	nextCommand time.Duration
	listeners   []*viewer
}

func (r *run) arrive(uploads bool, seed uint64) *viewer {
	now, config := r.clock.Now(), r.Config
	if config.Seed = seed; !uploads {
		config.Uplink = 0
	}
	v := &viewer{
		run: r, id: wire.PeerID(len(r.viewers)), engine: broadcast.New(now, config, r.Layout),
		commands: rand.New(rand.NewPCG(seed, 1)), losses: rand.New(rand.NewPCG(seed, 2)),
	}
	v.player, v.stepper = broadcast.NewPlayer(now, r.Layout, v.engine), network.Stepper{Clock: &r.clock, Step: v.step}
	v.engine.SetClock(0, r.Layout.SlotStart(epoch))
	for piece := range r.Layout.Title.Pieces {
		v.engine.Described(piece, r.blocks)
	}
	for _, other := range r.viewers {
		if other != nil && config.PeerQuotas > 0 && other.engine.Accept(now, v.id) && v.engine.Accept(now, other.id) {
			v.engine.Connected(other.id)
			other.engine.Connected(v.id)
			if config.Eager {
				other.stepper.Wake()
			}
		}
	}
	r.viewers = append(r.viewers, v)
	v.stepper.Wake()
	return v
}

func (v *viewer) gone() bool { return v.viewers[v.id] == nil }

func (v *viewer) leave() {
	if v.gone() {
		return
	}
	v.player.Advance(v.clock.Now())
	v.result.add(v.player.Metrics(), v.engine.Counters(), v.engine.Tally())
	v.viewers[v.id] = nil
	for _, other := range v.viewers {
		if other != nil {
			other.engine.Disconnected(v.clock.Now(), v.id)
			other.stepper.Wake()
		}
	}
}

// after gives the engine an event, if the viewer is still there.
func (v *viewer) after(wait time.Duration, event func(now time.Duration)) {
	v.clock.After(wait, func() {
		if !v.gone() {
			event(v.clock.Now())
			v.stepper.Wake()
		}
	})
}

func (v *viewer) step() {
	if v.gone() {
		return
	}
	now := v.clock.Now()
	if v.player.Advance(now); v.player.Ended() {
		v.leave()
		return
	}
	v.command(now)
	for _, action := range v.engine.Step(now) {
		v.act(now, action)
	}
	pause := v.engine.Pause(now)
	if at, ok := v.player.Next(); ok {
		pause = min(pause, at-now)
	}
	if v.nextCommand > 0 {
		pause = min(pause, v.nextCommand-now)
	}
	v.stepper.Rest(pause)
}

func (v *viewer) command(now time.Duration) {
	if v.nextCommand > 0 && now >= v.nextCommand {
		mode, value := v.Commands[v.commands.IntN(len(v.Commands))], exponential(v.commands, v.Value)
		v.player.Do(now, broadcast.Command{Mode: mode, Value: value.Truncate(time.Second) + time.Second})
		v.nextCommand = 0
	}
	if v.nextCommand == 0 && len(v.Commands) > 0 && v.player.Mode() == broadcast.Play {
		v.nextCommand = now + exponential(v.commands, v.PlayPeriod) + 1
	}
}

func (v *viewer) act(now time.Duration, action engine.Action) {
	switch a := action.(type) {
	case broadcast.TuneIn:
		v.air(now, a)
	case engine.Fetch:
		v.after(serverDelay, func(now time.Duration) { v.engine.Fetched(now, a.Block, engine.Hash{}) })
	case engine.Send:
		v.clock.After(delay, func() {
			for _, id := range a.Peers {
				if to := v.viewers[id]; to != nil && to.engine.Receive(v.clock.Now(), v.id, a.Message) {
					to.stepper.Wake()
				}
			}
		})
	case engine.Upload:
		v.after(v.blockTime(), func(now time.Duration) {
			v.engine.Uploaded(now, a.Peer, true)
			if to := v.viewers[a.Peer]; to != nil {
				to.after(delay, func(now time.Duration) { to.engine.Delivered(now, v.id, a.Block, engine.Hash{}) })
			}
		})
	case broadcast.Cast:
		// Only those who have joined by a block's beginning get the whole of it.
		for _, to := range v.listeners {
			to.after(v.blockTime()+delay, func(now time.Duration) {
				if !v.gone() {
					to.engine.Overheard(now, v.id, a.Block, engine.Hash{})
				}
			})
		}
		v.after(v.blockTime(), func(time.Duration) { v.engine.CastDone(true) })
	case broadcast.JoinPeer:
		if source := v.viewers[a.Peer]; source != nil {
			source.listeners = append(source.listeners, v)
		}
	case broadcast.LeavePeer:
		if source := v.viewers[a.Peer]; source != nil {
			source.listeners = slices.DeleteFunc(source.listeners, func(l *viewer) bool { return l == v })
		}
	case engine.Drop:
		if other := v.viewers[a.Peer]; other != nil {
			other.after(delay, func(now time.Duration) { other.engine.Disconnected(now, v.id) })
		}
	}
}

func (v *viewer) blockTime() time.Duration {
	return v.Layout.Transfer(min(v.UploadQuotas, v.Config.PeerQuotas)) / time.Duration(v.Layout.ChunkPieces*blocksPerPiece)
}

// air brings a chunk whole at the end of its slot, which is the latest that any pacing could.
func (v *viewer) air(now time.Duration, a broadcast.TuneIn) {
	chunk, _ := v.Layout.Airs(a.Airing)
	v.after(v.Layout.SlotStart(a.Airing.Slot+1-epoch)-now, func(now time.Duration) {
		for from, to := v.Layout.Pieces(chunk); from < to; from++ {
			for index := range blocksPerPiece {
				if v.losses.Float64() >= v.Loss {
					v.engine.Aired(now, a.ID, wire.BlockID{Piece: from, Index: index}, engine.Hash{})
				}
			}
		}
	})
}
