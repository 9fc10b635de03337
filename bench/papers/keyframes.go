package main

import (
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/sim/livesim"
	"github.com/shoalvideo/shoal/internal/sim/scenario"
	"github.com/shoalvideo/shoal/internal/wire"
)

// This is one channel of the set-up in Shu-Hsien Li, "A Study of Improving Channel Switch and Playback Efficiency
// in P2P IPTV based on Pre-fetching and Channel Monitoring": 8,000 peers on 32 channels. Rates are in kbit/s.
const (
	iptvPeers, iptvRate, iptvServer = 8000 / 32, 200, 6000
	iptvGOP                         = "IBBPBBPBBPBB"
)

var (
	iptvClasses = []peerClass{{"fast", 10000, 3500, 0.04}, {"middling", 1800, 250, 0.26}, {"slow", 200, 15, 0.70}}
	// The thesis gives no sizes. These make 25 frames a second.
	frameBytes = map[rune]int{'I': 3600, 'P': 1360, 'B': 540}
)

// gopClass grades a group of pictures by what has come when it is due.
type gopClass int

const (
	noPlay gopClass = iota
	poor
	medium
	high
)

func classify(received, length int, hasKeyFrame bool) gopClass {
	switch {
	case !hasKeyFrame:
		return noPlay
	case 3*received <= length:
		return poor
	case 3*received <= 2*length:
		return medium
	}
	return high
}

// gopShares has, for each class, the percentage of groups in it by seed.
type gopShares [high + 1]sample

// addGOPRuns has each frame be a block, and each group of pictures a piece.
func addGOPRuns(l *lab, order live.Order, prefetch bool) *gopShares {
	const settled, length = 30 * time.Second, time.Minute
	var shape live.Piece
	for _, frame := range iptvGOP {
		shape.Blocks = append(shape.Blocks, engine.Block{Size: frameBytes[frame]})
	}
	shape.Keys.Add(0)
	level := live.Level{Rate: 1000 * iptvRate}
	level.Cells.Add(0)
	var viewers []scenario.LiveClass
	for _, c := range iptvClasses {
		class := c.viewers(c.of(iptvPeers))
		class.LinkKnown = true
		viewers = append(viewers, class)
	}
	// Its partners are fixed, and trade their maps periodically. Without a bound on its
	// backlog, an uplink of 15 kbit/s would never get the peer's own requests out.
	config := live.ThesisConfig()
	config.Adaptation, config.Order, config.KeyFrames = live.Static, order, prefetch
	config.Gather, config.Delay, config.RequestTimeout = time.Second, 15*time.Second, 3*time.Second
	config.Backlog = time.Second

	shares := new(gopShares)
	for class := range shares {
		shares[class] = make(sample, l.seeds)
	}
	for seed := range l.seeds {
		trial := thesisTrial(config, constantSource(iptvRate, shape, level), iptvServer, length, viewers)
		// It runs on bare UDP, and its rates leave no room for headers.
		trial.Transport = &livesim.Transport{Payload: 1500, Burst: 1500, Delays: trial.Transport.Delays}
		each := 100 * trial.Source.PieceDuration.Seconds() / (length - settled).Seconds() / iptvPeers
		trial.Seed, trial.OnPiece = uint64(seed+1), func(v *livesim.Viewer, at time.Duration, piece int) {
			received := 0
			for index := range shape.Blocks {
				if v.Engine.Holds(wire.BlockID{Piece: piece, Index: index}) {
					received++
				}
			}
			if at >= settled {
				shares[classify(received, len(shape.Blocks), v.Engine.Holds(wire.BlockID{Piece: piece}))][seed] += each
			}
		}
		l.addLive(trial)
	}
	return shares
}

// keyFramePrefetch tries every order of pulling, since the thesis does not give its own.
func keyFramePrefetch(l *lab) []func() finding {
	names := [...]string{live.NewestFirst: "newest first", live.OldestFirst: "oldest first", live.Random: "at random"}
	var without, with [len(names)]*gopShares
	for order := range names {
		without[order], with[order] = addGOPRuns(l, live.Order(order), false), addGOPRuns(l, live.Order(order), true)
	}
	return []func() finding{func() finding {
		f := finding{claim: "Key-frame prefetch leaves fewer groups of pictures that cannot be decoded (250 peers a channel)", reproduced: true}
		compare := func(what, published string, before, after sample) {
			f.rows = append(f.rows, row{"percent " + what, "", before}, row{"  with prefetch", published, after})
		}
		for order, name := range names {
			compare("No Play, pulled "+name, "fewer", without[order][noPlay], with[order][noPlay])
			f.reproduced = f.reproduced && with[order][noPlay].below(without[order][noPlay])
		}
		for class, name := range []string{"Poor", "Medium", "High"} {
			compare(name+", pulled at random", "more", without[live.Random][int(poor)+class], with[live.Random][int(poor)+class])
		}
		f.remark = "Only No Play is judged."
		return f
	}}
}
