package expected

import (
	"math"
	"time"

	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/utils/ptr"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/autoscale"
	"github.com/shoalvideo/shoal/internal/engine/broadcast"
	"github.com/shoalvideo/shoal/internal/loops"
	"github.com/shoalvideo/shoal/internal/loops/multicast"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
)

// Delivery is a spec's as it is stored. Mesh is left out, as it is by releases that know no other mode.
func Delivery(given shoalv1.Delivery) (stored manifest.Delivery) {
	if given.Mode != shoalv1.MeshDelivery {
		stored.Mode = manifest.Mode(given.Mode)
	}
	if s := given.Scheduled; s != nil {
		stored.Scheduled = manifest.ScheduledSettings{SegmentSeconds: seconds(s.Segment), HoldSeconds: seconds(s.Hold), MaxWaitSeconds: seconds(s.MaxWait)}
	}
	if b := given.Broadcast; b != nil {
		stored.Broadcast = manifest.BroadcastSettings{ChunkSeconds: seconds(b.Chunk), MaxHeight: int(b.MaxHeight), Multicast: b.Multicast}
	}
	return stored
}

func seconds(d *metav1.Duration) float64 { return ptr.Deref(d, metav1.Duration{}).Seconds() }

// LoopsOf sums a layout up for the status.
func LoopsOf(l broadcast.Layout) shoalv1.Loops {
	return shoalv1.Loops{
		Count: int32(l.Loops()), Height: int32(l.Layer.Height), //nolint:gosec // Both are bounded.
		Chunk:   metav1.Duration{Duration: l.SlotLength().Round(time.Millisecond)},
		Bitrate: *resource.NewScaledQuantity(int64(math.Ceil(l.Rate/1e3)), resource.Kilo),
	}
}

// Foresee gives the loops of a title that has not been packaged, from its length and the rate of its looped layer.
func Foresee(given shoalv1.Delivery, length time.Duration, rate float64) shoalv1.Loops {
	const piece = ladder.PieceSeconds * time.Second
	m := &manifest.Manifest{Duration: length.Seconds(), PieceDuration: piece.Seconds(), Pieces: int((length + piece - 1) / piece)}
	l := broadcast.NewLayout(m, Delivery(given).Broadcast)
	l.Rate = rate
	return LoopsOf(l)
}

// MaxLoopRate is the highest rate of a loop that a transmitter sends by multicast.
func MaxLoopRate(bandwidth float64) float64 {
	return loops.UplinkShare * bandwidth / multicast.Overhead
}

// Demand is what a title's loops ask of transmitters of a bandwidth.
func Demand(given shoalv1.Delivery, looped shoalv1.Loops, bandwidth float64) autoscale.Loops {
	count, rate := int(looped.Count), looped.Bitrate.AsApproximateFloat64()
	demand := autoscale.Loops{PerRouter: float64(min(count, broadcast.Loaders)) * rate}
	// No number of transmitters would send a loop that is too large for one.
	if share := rate / MaxLoopRate(bandwidth); Delivery(given).Broadcast.Multicast != "" && share <= 1 {
		demand.Sent, demand.Rate, demand.Share = count, rate*multicast.Overhead, max(share, 1.0/loops.MaxLoops)
	}
	return demand
}
