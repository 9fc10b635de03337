package main

import (
	"math/rand/v2"
	"slices"

	"github.com/shoalvideo/shoal/internal/engine/live"
)

// overlay is MeshTV's flow model: senders always have something of use, and split their uplinks evenly.
// All peers adapt at once, by the shipped Refer and Drop. Node 0 is the transmitter. Rates are in kbit/s.
type overlay struct {
	random *rand.Rand
	basic  bool

	uplinks   []float64
	receivers []int
	senders   [][]int
	// rates are the peers' estimates of their senders. A new sender's is negative.
	rates [][]float64
}

const (
	unmeasured = -1
	// candidateTries bounds the search for a node that is neither the peer nor one of its senders.
	candidateTries = 5
)

func newOverlay(seed uint64, peers, senders int, basic bool) *overlay {
	o := &overlay{random: rand.New(rand.NewPCG(seed, 0)), basic: basic, uplinks: []float64{meshTVTransmitter}}
	for _, class := range meshTVClasses {
		o.uplinks = append(o.uplinks, slices.Repeat([]float64{class.uplink}, class.of(peers))...)
	}
	nodes := len(o.uplinks)
	o.receivers, o.senders, o.rates = make([]int, nodes), make([][]int, nodes), make([][]float64, nodes)
	for peer := 1; peer < nodes; peer++ {
		for len(o.senders[peer]) < senders {
			if node := o.random.IntN(nodes); o.fits(peer, node) {
				o.senders[peer], o.rates[peer] = append(o.senders[peer], node), append(o.rates[peer], unmeasured)
				o.receivers[node]++
			}
		}
	}
	return o
}

func (o *overlay) fits(peer, node int) bool {
	return node != peer && !slices.Contains(o.senders[peer], node)
}

func (o *overlay) share(sender int) float64 { return o.uplinks[sender] / float64(o.receivers[sender]) }

func (o *overlay) downloads() (rates sample) {
	for _, senders := range o.senders[1:] {
		sum := 0.0
		for _, sender := range senders {
			sum += o.share(sender)
		}
		rates = append(rates, sum)
	}
	return rates
}

func (o *overlay) round() {
	smoothing := live.ThesisConfig().Smoothing
	for peer, senders := range o.senders {
		for i, sender := range senders {
			if rate := &o.rates[peer][i]; *rate == unmeasured {
				*rate = o.share(sender)
			} else {
				*rate += smoothing * (o.share(sender) - *rate)
			}
		}
	}
	candidates := make([]int, len(o.senders))
	for peer := 1; peer < len(o.senders); peer++ {
		candidates[peer] = o.candidate(peer)
	}
	for peer := 1; peer < len(o.senders); peer++ {
		if candidates[peer] == peer {
			continue
		}
		rates := o.rates[peer]
		dropped := slices.Index(rates, slices.Min(rates))
		if !o.basic {
			dropped = o.draw(live.Drop(rates))
		}
		o.receivers[o.senders[peer][dropped]]--
		o.receivers[candidates[peer]]++
		o.senders[peer][dropped], rates[dropped] = candidates[peer], unmeasured
	}
}

// candidate returns the peer itself if it finds none.
func (o *overlay) candidate(peer int) int {
	for range candidateTries {
		node := o.random.IntN(len(o.senders))
		if !o.basic && node != 0 && o.receivers[node] > 0 {
			node = o.senders[node][o.draw(live.Refer(o.rates[node]))]
		}
		if o.fits(peer, node) {
			return node
		}
	}
	return peer
}

func (o *overlay) draw(odds []float64) int { return live.Draw(odds, o.random.Float64()) }

// roundsToAdapt runs until the spread of download rates is below the ideal rate of one link, or for the most rounds.
func (o *overlay) roundsToAdapt(most int) (rounds int) {
	link := fairShare(len(o.senders)-1) / float64(len(o.senders[1]))
	for ; rounds < most && o.downloads().deviation() >= link; rounds++ {
		o.round()
	}
	return rounds
}

func overlayAdaptation(l *lab) []func() finding {
	const published, most = 5000, 60
	rounds := func(peers, senders int, basic bool) (s sample) {
		for seed := range l.seeds {
			s = append(s, float64(newOverlay(uint64(seed+1), peers, senders, basic).roundsToAdapt(most)))
		}
		return s
	}
	return []func() finding{func() finding {
		small, large, basic := rounds(published, 10, false), rounds(100_000, 10, false), rounds(published, 10, true)
		return finding{
			claim: "The overlay adapts in 4 to 5 rounds whatever its size, and far sooner than by the basic rule (flow model)",
			rows: []row{
				{"rounds, 5,000 peers", "4", small}, {"rounds, 100,000 peers", "4", large},
				{"rounds, 5,000 peers with K = 20", "8", rounds(published, 20, false)},
				{"rounds, 5,000 peers by the basic rule", "42 or more, by reasoning", basic},
			},
			reproduced: between(small.mean(), 4, 5) && between(large.mean(), 4, 5) && basic.mean() > 3*small.mean(),
		}
	}}
}
