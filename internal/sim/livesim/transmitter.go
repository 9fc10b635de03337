package livesim

import (
	"cmp"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/seal"
	"github.com/shoalvideo/shoal/internal/sim/network"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// These are the sizes of HTTP's headers, and of a head.
	requestSize, responseSize, headSize = 250, 200, 100
	// socketTrips is for TCP and TLS, before a WebSocket's request.
	socketTrips = 2
)

// transmitter serves HTTP, and is the host of a Pusher.
type transmitter struct {
	station
	pusher *live.Pusher
}

func (w *world) startTransmitters() {
	settings := w.Scenario.Transmitters
	for range settings.Replicas {
		t := &transmitter{pusher: live.NewPusher(*cmp.Or(w.Push, new(live.PushConfigFor(0))))}
		t.station = station{
			node:    node{world: w, id: live.Transmitter, up: network.NewLink(float64(settings.Bandwidth)), delay: settings.Delay},
			stepper: network.Stepper{Clock: &w.clock, Step: t.step}, decider: t,
		}
		w.transmitters = append(w.transmitters, t)
	}
}

// countAudience gives each transmitter the number of tracker connections that pass through it.
func (w *world) countAudience() {
	if w.Push != nil {
		return
	}
	counts := map[*transmitter]int{}
	for _, v := range w.viewers {
		if v.tracked {
			counts[v.server]++
		}
	}
	for _, t := range w.transmitters {
		t.pusher.SetAudience(w.clock.Now(), counts[t])
	}
}

func (t *transmitter) receive(from wire.PeerID, m wire.Message) bool {
	t.pusher.Receive(from, m)
	return true
}

func (t *transmitter) uploaded(to wire.PeerID, bytes int) {
	t.world.pushedBytes += int64(bytes)
	t.pusher.Uploaded(to)
}

func (t *transmitter) disconnected(peer wire.PeerID) { t.pusher.Leave(peer) }

func (t *transmitter) step() {
	for _, action := range t.pusher.Step() {
		switch a := action.(type) {
		case engine.Send:
			t.send(a)
		case engine.Upload:
			t.upload(a)
		}
	}
}

// openSocket asks the viewer's transmitter for its push.
func (v *Viewer) openSocket() {
	t, near := v.server, v.add(live.Transmitter)
	v.world.clock.After(2*socketTrips*v.delayTo(&t.node), func() {
		v.ask(func() {
			if old := t.end(v.id); old != nil && near.current() {
				old.lose()
			}
			if !near.current() || !t.pusher.Join(v.id) {
				t.tell(&v.node, responseSize, near.lose)
				return
			}
			join(near, t.add(v.id))
			v.answer(0, func() {
				if near.open {
					v.Engine.Connected(live.Transmitter)
				}
			})
		})
	})
}

// ask sends an HTTP request, over a connection that is open already.
func (v *Viewer) ask(arrived func()) { v.tell(&v.server.node, requestSize, arrived) }

// answer sends a small response, which is taken if the viewer is still there.
func (v *Viewer) answer(bytes int, take func()) {
	v.server.tell(&v.node, responseSize+bytes, v.event(take))
}

func (v *Viewer) askHead() {
	v.ask(func() {
		head := v.world.head()
		v.answer(headSize, func() { v.Engine.SetHead(v.world.clock.Now(), head) })
	})
}

func (v *Viewer) askSeal(piece int) {
	w := v.world
	v.ask(func() {
		w.clock.After(min(max(w.published(piece)+time.Millisecond-w.clock.Now(), 0), seal.Hold), func() {
			if p := w.stream.pieces[piece]; p != nil {
				v.answer(len(p.Sealed), func() { _ = v.Engine.Sealed(w.clock.Now(), piece, p.Sealed) })
			} else {
				v.answer(0, func() { v.Engine.SealFailed(w.clock.Now(), piece) })
			}
		})
	})
}

// fetch is a block on its way from a transmitter. It has no flow until the request is there.
type fetch struct{ flow *network.Flow }

func (v *Viewer) fetch(id wire.BlockID) {
	w, f, block := v.world, new(fetch), v.world.block(id)
	v.fetches[id] = f
	v.ask(func() {
		if v.fetches[id] != f {
			return
		}
		f.flow = v.server.transfer(&v.node, responseSize+block.Size, func() { w.fetchedBytes += int64(block.Size) }, v.event(func() {
			delete(v.fetches, id)
			v.Engine.Fetched(w.clock.Now(), id, block.Hash)
		}))
	})
}

func (v *Viewer) abort(id wire.BlockID) {
	if f := v.fetches[id]; f != nil && f.flow != nil {
		f.flow.Cancel()
	}
	delete(v.fetches, id)
}
