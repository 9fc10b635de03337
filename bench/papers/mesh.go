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
	for hops, part := range covers()[:30] {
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
		f.rows = append(f.rows, row{"first 3, if requests went 3 hops farther", "", m.blocking(grid{blocks: 15, channels: 10, rate: 0.03, first: 3, extraHops: 3})})
		f.remark = "Either way 12 blocks are stored 0 to 11 hops away and booked on 7 channels, so the rules make the two the same but for a shift in time."
	}
	return f
}

// broadcast adds to a finding the blocking of a film of 15 blocks without and with a set-up's broadcast.
func (m meshLab) broadcast(f *finding, g grid, published string) (without, with sample) {
	at := fmt.Sprintf("percent blocked, C = %d at %g/s, ", g.channels, g.rate)
	if g.blocks = 15; g.fewCopies {
		at += "the bound's copies, "
	}
	plain := g
	plain.first = 0
	without, with = m.blocking(plain), m.blocking(g)
	f.rows = append(f.rows, row{at + "none", "", without}, row{fmt.Sprint(at, "first ", g.first), published, with})
	return without, with
}

const fewCopiesRemark = "The rows with the bound's copies are not judged. They show what depends on the number of copies of the last blocks."

func (m meshLab) broadcastByLoad() finding {
	f := finding{claim: "Broadcasting the first 3 of 15 blocks helps at low load and harms at high load", remark: fewCopiesRemark}
	for _, few := range []bool{false, true} {
		low, lowWith := m.broadcast(&f, grid{channels: 10, rate: 0.02, first: 3, fewCopies: few}, "lower")
		high, highWith := m.broadcast(&f, grid{channels: 10, rate: 0.1, first: 3, fewCopies: few}, "higher")
		if !few {
			f.reproduced = lowWith.below(low) && high.below(highWith)
		}
	}
	return f
}

func (m meshLab) breakEven() finding {
	f := finding{
		claim:  "Broadcasting on half the channels helps from C = 8 at 0.01 arrivals/s, and from C = 12 at 0.05",
		remark: fewCopiesRemark, reproduced: true,
	}
	for _, few := range []bool{false, true} {
		for _, even := range []grid{{channels: 8, rate: 0.01}, {channels: 12, rate: 0.05}} {
			half := func(channels int) grid {
				return grid{channels: channels, rate: even.rate, first: channels / 2, fewCopies: few}
			}
			before, beforeWith := m.broadcast(&f, half(even.channels-2), "not lower")
			at, atWith := m.broadcast(&f, half(even.channels), "lower")
			if !few {
				f.reproduced = f.reproduced && !beforeWith.below(before) && atWith.below(at)
			}
		}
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
