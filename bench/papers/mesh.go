package main

import (
	"fmt"

	"github.com/shoalvideo/shoal/internal/router/placement"
)

// routerMesh returns the experiments of Sze Kwok Tung, "Providing Robust and Cost-effective Large-scale
// Video-on-demand Services in Networks". The thesis gives blocking in plots only, so orderings are judged.
func routerMesh(l *lab) []func() finding {
	m := meshLab{seeds: l.seeds}
	return []func() finding{m.replicas, m.firstOrLast, m.broadcastByLoad, m.breakEven, m.clientCaching, m.timeShifting}
}

type meshLab struct{ seeds int }

// blocking gives every set-up the same arrivals for a seed.
func (m meshLab) blocking(g grid) (s sample) {
	for seed := range m.seeds {
		s = append(s, g.blocking(uint64(seed+1)))
	}
	return s
}

func (m meshLab) replicas() finding {
	f := finding{claim: "Block n is within n-1 hops of all 400 routers, with copies near the lower bound (within a quarter)", reproduced: true}
	// The placement draws no random number.
	exactly := func(n int) sample { return sample{float64(n), float64(n)} }
	copies, bound := 0, 0
	for hops, part := range (grid{blocks: 30}).place() {
		least := placement.LowerBound(gridRouters, hops)
		copies, bound = copies+len(part.Holders), bound+least
		f.reproduced = f.reproduced && part.Unserved == nil
		if block := hops + 1; block <= 5 || block%5 == 0 {
			f.rows = append(f.rows, row{fmt.Sprint("copies of block ", block), fmt.Sprint("at least ", least), exactly(len(part.Holders))})
		}
		if blocks := hops + 1; blocks%15 == 0 {
			f.rows = append(f.rows, row{fmt.Sprint("copies of blocks 1 to ", blocks), fmt.Sprint("at least ", bound), exactly(copies)})
			f.reproduced = f.reproduced && 4*copies <= 5*bound
		}
	}
	f.remark = "The bound ignores the grid's edges: it allows one copy of block 15, though no router is within 14 hops of all the others."
	return f
}

func (m meshLab) firstOrLast() finding {
	first := m.blocking(grid{blocks: 15, channels: 10, rate: 0.03, first: 3})
	last := m.blocking(grid{blocks: 15, channels: 10, rate: 0.03, last: 3})
	f := finding{
		claim:      "Broadcasting the first 3 of 15 blocks blocks fewer viewers than the last 3 (C = 10, 0.03 arrivals/s)",
		rows:       []row{{"percent blocked, first 3", "lower", first}, {"percent blocked, last 3", "higher", last}},
		reproduced: first.below(last),
	}
	if !f.reproduced {
		f.remark = "Either way 12 blocks are stored, 0 to 11 hops away, and booked ahead on 7 channels: the two differ only by a shift in time."
	}
	return f
}

func (m meshLab) broadcastByLoad() finding {
	f := finding{claim: "Broadcasting the first 3 of 15 blocks helps at low load and harms at high load (C = 10)"}
	var with, without []sample
	for i, rate := range []float64{0.02, 0.1} {
		without = append(without, m.blocking(grid{blocks: 15, channels: 10, rate: rate}))
		with = append(with, m.blocking(grid{blocks: 15, channels: 10, rate: rate, first: 3}))
		f.rows = append(f.rows,
			row{fmt.Sprintf("percent blocked at %g/s, none", rate), "", without[i]},
			row{fmt.Sprintf("percent blocked at %g/s, first 3", rate), []string{"lower", "higher"}[i], with[i]})
	}
	helps, harms := with[0].below(without[0]), without[1].below(with[1])
	if f.reproduced = helps && harms; harms && !helps {
		f.remark = "It harms at high load, but does not help at low load. A true cover has 3 to 5 copies of the last blocks, where the bound has 1 or 2, so there may be less to relieve."
	}
	return f
}

func (m meshLab) breakEven() finding {
	f := finding{claim: "Broadcasting on half the channels helps from C = 8 at 0.01 arrivals/s, and from C = 12 at 0.05", reproduced: true}
	for _, g := range []grid{{channels: 8, rate: 0.01}, {channels: 12, rate: 0.05}, {channels: 14, rate: 0.05}} {
		g.blocks = 15
		without := m.blocking(g)
		g.first = g.channels / 2
		with := m.blocking(g)
		at := fmt.Sprintf("percent blocked, C = %d at %g/s, ", g.channels, g.rate)
		f.rows = append(f.rows, row{at + "none", "", without}, row{at + "broadcast", "lower", with})
		f.reproduced = f.reproduced && with.below(without)
	}
	return f
}

func (m meshLab) clientCaching() finding {
	f := finding{claim: "Client caching gains clearly from 1 block to 2, and under a point past 4 (30 blocks, C = 5, 0.01 arrivals/s)"}
	kept := map[int]sample{}
	for i, blocks := range []int{0, 1, 2, 4, 6} {
		kept[blocks] = m.blocking(grid{blocks: 30, channels: 5, rate: 0.01, clientBlocks: blocks})
		published := []string{"highest", "lower", "clearly lower", "lower", "about the same"}[i]
		f.rows = append(f.rows, row{fmt.Sprint("percent blocked, B = ", blocks), published, kept[blocks]})
	}
	f.reproduced = kept[1].below(kept[0]) && kept[2].below(kept[1]) && kept[4].mean()-kept[6].mean() < 1
	return f
}

func (m meshLab) timeShifting() finding {
	f := finding{claim: "Time-shifting blocks fewer viewers, and gains more as C grows (30 blocks, 0.03 arrivals/s)", reproduced: true}
	lastGain := make(sample, m.seeds)
	for _, channels := range []int{3, 5, 8} {
		without := m.blocking(grid{blocks: 30, channels: channels, rate: 0.03})
		with := m.blocking(grid{blocks: 30, channels: channels, rate: 0.03, timeShifting: true})
		at := fmt.Sprintf("percent blocked, C = %d, ", channels)
		f.rows = append(f.rows, row{at + "plain", "", without}, row{at + "time-shifting", "lower", with})
		gain := make(sample, m.seeds)
		for i := range gain {
			gain[i] = without[i] - with[i]
		}
		f.reproduced, lastGain = f.reproduced && lastGain.below(gain), gain
	}
	return f
}
