package cluster

import (
	"fmt"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/autoscale"
)

// explainSize says why a Swarm has as many transmitters as it does.
func explainSize(spec shoalv1.SwarmSpec, status shoalv1.SwarmStatus) string {
	c := status.Capacity
	switch autoscale.Reason(c.Reason) {
	case "":
		return "The manager has not sized it yet."
	case autoscale.Model:
		if c.Downloaders == 0 && c.LoopTransmitters > 0 {
			return "Nobody is downloading, and multicast loops are sent at all times."
		}
		if c.Downloaders == 0 {
			return "Nobody is downloading, and a Swarm keeps one transmitter."
		}
		return fmt.Sprintf("The model needs %d to hold the peers' load at or below %s.", c.ModelTransmitters, spec.Capacity.TargetLoad)
	case autoscale.Egress:
		return "The transmitters send more than the model accounts for, as to plain HLS players or viewers who are just starting."
	case autoscale.Trend:
		return fmt.Sprintf("The audience is growing, and will need %d by the time new pods have started.", c.TrendTransmitters)
	case autoscale.Reserved:
		return fmt.Sprintf("The audience that is reserved needs %d.", c.ReservedTransmitters)
	case autoscale.Looped:
		return fmt.Sprintf("The multicast loops of Broadcast channels need %d, whatever the audience.", c.LoopTransmitters)
	case autoscale.MinReplicas:
		return fmt.Sprintf("The audience needs fewer than minReplicas, which is %d.", spec.Transmitters.MinReplicas)
	case autoscale.MaxReplicas:
		return fmt.Sprintf("The audience needs %d, but maxReplicas is %d. Viewers drop in quality first, and then stall.",
			c.NeededTransmitters, spec.Transmitters.MaxReplicas)
	case autoscale.ScaleDownDelay:
		return fmt.Sprintf("Fewer would do, but a transmitter stays until it has been spare for %s.", spec.Capacity.ScaleDownDelay.Duration)
	case autoscale.NoData:
		return "The trackers do not report, so the size is held. The figures are the last that were heard."
	case autoscale.IncompleteData:
		return "Some figures are missing, as when a tracker has just started, so the size can only grow."
	case autoscale.Paused:
		return "Scaling is paused by spec.capacity.paused."
	case autoscale.Pinned:
		return "The size is pinned by spec.capacity.pinnedReplicas."
	default:
		return c.Reason + " decided." // It is a newer manager's.
	}
}
