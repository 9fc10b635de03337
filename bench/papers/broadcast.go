package main

import (
	"context"
	"fmt"
	"time"

	"github.com/shoalvideo/shoal/internal/sim/broadcastsim"
)

// loopRuns is indexed by seed.
type loopRuns []broadcastsim.Result

func simulateLoops(l *lab, setup broadcastsim.Setup) loopRuns {
	runs := make(loopRuns, l.seeds)
	for seed := range runs {
		l.jobs = append(l.jobs, func(ctx context.Context) (err error) {
			runs[seed], err = broadcastsim.Run(ctx, setup, uint64(seed+1))
			return err
		})
	}
	return runs
}

func (runs loopRuns) measure(metric func(broadcastsim.Result) float64) (s sample) {
	for _, result := range runs {
		s = append(s, metric(result))
	}
	return s
}

// shortened runs for a third of the thesis's time. Every viewer hears every advert, so a full audience is slow to simulate.
func shortened(setup broadcastsim.Setup) broadcastsim.Setup {
	setup.Length /= 3
	return setup
}

func hybridStartup(l *lab) []func() finding {
	setup := shortened(broadcastsim.SetH())
	alone, hybrid := simulateLoops(l, setup.Alone()), simulateLoops(l, setup)
	freezes := func(r broadcastsim.Result) float64 { return float64(r.Freezes) / float64(r.Viewers) }
	return []func() finding{func() finding {
		slow, quick := alone.measure(broadcastsim.Result.MeanStartup), hybrid.measure(broadcastsim.Result.MeanStartup)
		return finding{
			claim: "Start-up takes about 89 s with broadcast alone, and 29 s with peers",
			rows: []row{
				{"seconds, broadcast alone", "88.96", slow}, {"seconds, hybrid", "29.02", quick},
				{"freezes a viewer, broadcast alone", "0", alone.measure(freezes)}, {"freezes a viewer, hybrid", "0.16", hybrid.measure(freezes)},
				{"loops' bytes over peers', hybrid", "0.38", hybrid.measure(broadcastsim.Result.DownloadRatio)},
			},
			// The first follows from the layout. The second is of one run of another simulator.
			reproduced: near(slow.mean(), 88.96, 0.03) && near(quick.mean(), 29.02, 0.2),
		}
	}}
}

func commandFreezes(l *lab) []func() finding {
	setup := shortened(broadcastsim.SetH())
	setup.Commands, setup.Value = broadcastsim.AllCommands, 35*time.Minute
	alone, hybrid := simulateLoops(l, setup.Alone()), simulateLoops(l, setup)
	return []func() finding{func() finding {
		long, short := alone.measure(broadcastsim.Result.FreezePerCommand), hybrid.measure(broadcastsim.Result.FreezePerCommand)
		return finding{
			claim:      "Peers cut the time frozen under commands to less than half",
			rows:       []row{{"seconds a command, broadcast alone", "about 19", long}, {"seconds a command, hybrid", "about 5", short}},
			reproduced: short.below(long) && short.mean() < long.mean()/2,
		}
	}}
}

func peerMulticast(l *lab) []func() finding {
	var claims []func() finding
	for _, share := range []float64{0.2, 0.4} {
		setup := shortened(broadcastsim.SetM())
		setup.Uploaders = share
		unicast := simulateLoops(l, setup)
		setup.Config.Multicast = true
		multicast := simulateLoops(l, setup)
		claims = append(claims, func() finding {
			f := finding{claim: fmt.Sprintf("With %.0f%% uploading, peer multicast starts sooner, needs the loops less and is refused less", 100*share), reproduced: true}
			compare := func(what, published string, metric func(broadcastsim.Result) float64) {
				one, many := unicast.measure(metric), multicast.measure(metric)
				f.rows = append(f.rows, row{what + ", unicast", "", one}, row{what + ", multicast", published, many})
				f.reproduced = f.reproduced && many.below(one)
			}
			compare("seconds to start", "lower", broadcastsim.Result.MeanStartup)
			compare("loops' bytes over peers'", "far lower", broadcastsim.Result.DownloadRatio)
			compare("share of queries rejected", "lower", func(r broadcastsim.Result) float64 { return 1 - r.Acceptance() })
			f.remark = fmt.Sprintf("A multicast has %.2f clients.", multicast.measure(broadcastsim.Result.GroupSize).mean())
			return f
		})
	}
	return claims
}
