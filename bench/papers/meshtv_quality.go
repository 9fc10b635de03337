package main

import (
	"fmt"
	"math"
	"time"

	"github.com/shoalvideo/shoal/internal/sim/livesim"
	"github.com/shoalvideo/shoal/internal/sim/scenario"
)

// meshQuality is the thesis's second scenario: ten descriptions, and each class behind its downlink.
func meshQuality(l *lab) []func() finding {
	const settled, length = 140 * time.Second, 200 * time.Second
	var viewers []scenario.LiveClass
	for _, c := range meshTVClasses {
		viewers = append(viewers, c.viewers(c.of(l.peers)))
	}
	levels := make([]sample, len(viewers))
	trial := thesisTrial(meshTVConfig(), meshTVSource(10), meshTVTransmitter, length, viewers)
	trial.OnPiece = func(v *livesim.Viewer, at time.Duration, piece int) {
		if at >= settled {
			levels[v.Class] = append(levels[v.Class], float64(v.Engine.Level(piece)))
		}
	}
	l.addLive(trial)

	return []func() finding{func() finding {
		f := finding{
			claim:      fmt.Sprintf("Classes A to C play 7.4 descriptions and D 4.2, give or take a half (%d peers)", l.peers),
			remark:     "The published means need more than the uplinks carry once headers are counted. 7.4 and 4.2 allow for those.",
			reproduced: true,
		}
		for i, c := range meshTVClasses {
			published, want := "7.6", 7.4
			if c.downlink < meanUplink() {
				published, want = "4.6", 4.2
			}
			f.rows = append(f.rows, figure("descriptions played, class "+c.name, published, levels[i].mean()), figure("  standard deviation", "0.5", levels[i].deviation()))
			f.reproduced = f.reproduced && math.Abs(levels[i].mean()-want) <= 0.5
		}
		return f
	}}
}
