package scenario

import (
	"math"
	"math/rand/v2"
	"time"
)

// A night has this share of the peak's arrivals.
const nightShare = 0.1

// Draw returns when the i-th of so many viewers joins.
func (a Arrivals) Draw(random *rand.Rand, i, count int) time.Duration {
	share := random.Float64()
	switch a.Pattern {
	case Even:
		share = float64(i) / float64(count)
	case Flash:
		share = -math.Log(1 - share)
	case Daily:
		for random.Float64() > nightShare+(1-nightShare)*(1-math.Cos(2*math.Pi*share))/2 {
			share = random.Float64()
		}
	}
	return a.Start + time.Duration(float64(a.Over)*share)
}
