package main

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/sim"
	"github.com/shoalvideo/shoal/internal/sim/scenario"
	"github.com/shoalvideo/shoal/internal/units"
)

func stalls(r *sim.Result) float64        { return float64(r.Stalls) / float64(r.Viewers) }
func delay(r *sim.Result) float64         { return r.DelaySecondsMean }
func rating(r *sim.Result) float64        { return r.RatingMean }
func relativeLayer(r *sim.Result) float64 { return r.RelativeLayer }
func amplitude(r *sim.Result) float64     { return r.AmplitudeMean }
func prefetched(r *sim.Result) float64 {
	return 100 * float64(r.BytesPrefetched) / float64(r.BytesPlayed)
}

func adaptation(l *lab) []func() finding {
	mode := func(mode string) *variant {
		return l.add("thesis-a", func(s *scenario.Scenario) { s.Adaptation.Mode = mode })
	}
	none, initial, progressive := mode(scenario.None), mode(scenario.Initial), mode(scenario.Progressive)
	return []func() finding{func() finding {
		n, i, p := none.measure(stalls), initial.measure(stalls), progressive.measure(stalls)
		return finding{
			claim: "Initial adaptation cuts stalls, and progressive cuts them to about 2 a viewer or fewer (set-up A)",
			rows: []row{
				{"stalls a viewer, no adaptation", "23 to 43", n}, {"stalls a viewer, initial", "9 to 15", i}, {"stalls a viewer, both", "2", p},
				{"seconds of delay, no adaptation", "200", none.measure(delay)},
				{"seconds of delay, initial", "25 to 43", initial.measure(delay)},
				{"seconds of delay, both", "3", progressive.measure(delay)},
			},
			reproduced: i.below(n) && p.below(i) && p.mean() <= 2,
		}
	}}
}

func decisions(l *lab) []func() finding {
	at := func(bandwidth units.Rate, decision, switching layer.Strategy) *variant {
		return l.add("thesis-c", func(s *scenario.Scenario) {
			s.Transmitters.Bandwidth, s.Adaptation.Decision, s.Adaptation.Switching = bandwidth, decision, switching
		})
	}
	paths, jumps, rich := at(15e6, layer.QoE, layer.QoE), at(15e6, layer.QoE, layer.Simple), at(35e6, layer.Bandwidth, layer.Simple)
	return []func() finding{
		func() finding {
			return finding{
				claim: "QoE decisions match the quality of bandwidth decisions on under half the server capacity (set-up C)",
				rows: []row{
					{"relative layer, QoE on 9 × 15 Mbit/s", "0.8", paths.measure(relativeLayer)},
					{"relative layer, bandwidth on 9 × 35 Mbit/s", "0.8", rich.measure(relativeLayer)},
					{"rating, QoE on 9 × 15 Mbit/s", "0.2", paths.measure(rating)},
					{"rating, bandwidth on 9 × 35 Mbit/s", "above 0.2", rich.measure(rating)},
				},
				reproduced: !paths.measure(relativeLayer).below(rich.measure(relativeLayer)) && paths.measure(rating).below(rich.measure(rating)),
			}
		},
		func() finding {
			return finding{
				claim:      "Switching along a path lowers the amplitude of changes (set-up C, 9 × 15 Mbit/s)",
				rows:       []row{{"amplitude, in one jump", "2.5", jumps.measure(amplitude)}, {"amplitude, by the QoE path", "just under 2", paths.measure(amplitude)}},
				reproduced: paths.measure(amplitude).below(jumps.measure(amplitude)),
			}
		},
	}
}

// faster runs set-up E six times as fast, with the same viewers at the same points of the title.
func faster(s *scenario.Scenario) {
	const factor = 6
	s.Media.Shorten(s.Media.Duration / factor)
	for i := range s.Viewers {
		class := &s.Viewers[i]
		class.Arrivals.Start, class.Arrivals.Over, class.Linger = class.Arrivals.Start/factor, class.Arrivals.Over/factor, class.Linger/factor
	}
}

func prefetching(l *lab) []func() finding {
	shipped := l.add("thesis-e", faster)
	rarest := l.add("thesis-e", faster, func(s *scenario.Scenario) { s.Sharing.Prefetch = scenario.RarestFirst })
	biases := []float64{0, 0.5, 1}
	var fixed []*variant
	for _, bias := range biases {
		fixed = append(fixed, l.add("thesis-e", faster, func(s *scenario.Scenario) { s.Sharing.Bias = &bias }))
	}
	return []func() finding{
		func() finding {
			f := finding{
				claim: "Soon-most-needed prefetching stalls less than rarest-first (set-up E, at a sixth of its length)",
				rows: []row{
					{"stalls a viewer, soon-most-needed", "1.18", shipped.measure(stalls)}, {"stalls a viewer, rarest-first", "2.78", rarest.measure(stalls)},
					{"percent of bytes that were prefetched", "", shipped.measure(prefetched)},
				},
				reproduced: shipped.measure(stalls).below(rarest.measure(stalls)),
			}
			if !f.reproduced && shipped.measure(prefetched).mean() < 10 {
				f.remark = "Too little is prefetched for the choice to matter: to spare the servers, Shoal leaves urgent blocks to peers, and that takes most of these uplinks."
			}
			return f
		},
		func() finding {
			f := finding{claim: "An adaptive upload bias is no worse than the best fixed one (set-up E, at a sixth of its length)"}
			f.rows = []row{{"seconds of delay, adaptive p", "lowest", shipped.measure(delay)}}
			for i, v := range fixed {
				f.rows = append(f.rows, row{fmt.Sprint("seconds of delay, p = ", biases[i]), "", v.measure(delay)})
			}
			best := slices.MinFunc(f.rows[1:], func(a, b row) int { return cmp.Compare(a.measured.mean(), b.measured.mean()) })
			if f.reproduced = !best.measured.below(shipped.measure(delay)); !shipped.measure(delay).below(best.measured) && f.reproduced {
				f.remark = "Nor is it better: the difference is within its confidence interval."
			}
			return f
		},
	}
}

func overload(l *lab) []func() finding {
	const maxDownloaders = 53.2
	shares := []float64{0.7, 0.9, 1.2, 1.5}
	var audiences []*variant
	for _, share := range shares {
		audiences = append(audiences, l.add("thesis-e", func(s *scenario.Scenario) {
			// All watch at once for most of the title, and none stays on as an uploader.
			s.Media.Shorten(10 * time.Minute)
			s.Viewers = s.Viewers[:1]
			class := &s.Viewers[0]
			class.Count, class.Linger, class.Arrivals = int(share*maxDownloaders), 0, scenario.Arrivals{Pattern: scenario.Poisson, Over: 2 * time.Minute}
		}))
	}
	return []func() finding{func() finding {
		f := finding{claim: "Stalls climb once D passes D_max (the servers and peers of set-up E, where D_max is 53)"}
		for i, v := range audiences {
			published := "few"
			if shares[i] > 1 {
				published = "climbing"
			}
			f.rows = append(f.rows, row{fmt.Sprintf("stalls a viewer, D = %d", v.results[0].Viewers), published, v.measure(stalls)})
		}
		below, above, far := f.rows[1].measured, f.rows[2].measured, f.rows[3].measured
		f.reproduced = below.mean() <= 2 && below.below(above) && above.below(far)
		return f
	}}
}
