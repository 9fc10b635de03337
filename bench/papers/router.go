package main

import (
	"fmt"
	"slices"

	"github.com/shoalvideo/shoal/internal/router/allocation"
	"github.com/shoalvideo/shoal/internal/sim"
	"github.com/shoalvideo/shoal/internal/sim/scenario"
	"github.com/shoalvideo/shoal/internal/units"
)

// Shoal's viewers ride out the published drop under any policy. At the deep one, the
// agnostic router stalls them for seconds, as it did in the thesis.
const publishedDrop, deepDrop = units.Rate(3e6), units.Rate(600e3)

var temporalWeights = []float64{1, allocation.DefaultTemporalWeight, 0.5, 0.3, 0}

func stalled(r *sim.Result) float64 { return r.StallSeconds / float64(r.Viewers) }

// policies has set-up B under each policy, for one drop.
type policies struct {
	drop               units.Rate
	agnostic, diffServ *variant
	// aware is indexed as temporalWeights.
	aware []*variant
}

func mediaAwareRouter(l *lab) []func() finding {
	at := func(drop units.Rate) policies {
		with := func(policy allocation.Policy, weight float64) *variant {
			return l.add("thesis-b", func(s *scenario.Scenario) {
				for _, n := range s.Subnets {
					n.Drop.Downlink, n.Router.Policy, n.Router.TemporalWeight = drop, policy, weight
				}
			})
		}
		p := policies{drop: drop, agnostic: with(allocation.FIFO, 0), diffServ: with(allocation.DiffServ, 0)}
		for _, weight := range temporalWeights {
			p.aware = append(p.aware, with(allocation.Weighted, weight))
		}
		return p
	}
	published, deep := at(publishedDrop), at(deepDrop)
	return []func() finding{published.halvesStalls, deep.halvesStalls, deep.bestWeight}
}

func (p policies) byDefault() *variant {
	return p.aware[slices.Index(temporalWeights, allocation.DefaultTemporalWeight)]
}

func (p policies) halvesStalls() finding {
	agnostic, aware := p.agnostic.measure(stalled), p.byDefault().measure(stalled)
	f := finding{
		claim:      fmt.Sprintf("A media-aware router cuts stall time by 52%% (set-up B, links dropping to %s)", p.drop),
		rows:       []row{{"seconds stalled, agnostic", "4.6", agnostic}, {"seconds stalled, DiffServ", "in between", p.diffServ.measure(stalled)}},
		reproduced: aware.below(agnostic) && aware.mean() <= 0.48*agnostic.mean(),
	}
	for i, weight := range temporalWeights {
		published := "above 2.2"
		if weight == allocation.DefaultTemporalWeight {
			published = "2.2"
		}
		f.rows = append(f.rows, row{fmt.Sprint("seconds stalled, T = ", weight), published, p.aware[i].measure(stalled)})
	}
	f.rows = append(f.rows,
		row{"stalls a viewer, agnostic", "1.15", p.agnostic.measure(stalls)}, row{"stalls a viewer, T = 0.7", "0.44", p.byDefault().measure(stalls)},
		row{"relative layer, agnostic", "", p.agnostic.measure(relativeLayer)}, row{"relative layer, T = 0.7", "", p.byDefault().measure(relativeLayer)},
	)
	return f
}

func (p policies) bestWeight() finding {
	chosen := p.byDefault().measure(stalled)
	f := finding{claim: fmt.Sprintf("T = 0.7 stalls less than T = 0 and T = 1 (set-up B, links dropping to %s)", p.drop), reproduced: true}
	for _, i := range []int{0, len(temporalWeights) - 1} {
		other := p.aware[i].measure(stalled)
		f.rows = append(f.rows, row{fmt.Sprint("seconds stalled, T = ", temporalWeights[i]), "above 2.2", other})
		f.reproduced = f.reproduced && chosen.below(other)
	}
	f.rows = append(f.rows, row{"seconds stalled, T = 0.7", "2.2", chosen})
	return f
}
