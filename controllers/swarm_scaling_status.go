package controllers

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	apiresource "k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/autoscale"
	"github.com/shoalvideo/shoal/internal/stats"
)

// showFigures keeps the last figures when there is no report: no data is not zero.
func showFigures(status *shoalv1.SwarmStatus, taken step) {
	shown := &status.Capacity
	shown.Reason, shown.ReservedTransmitters, shown.LoopTransmitters = string(taken.Reason), count(taken.Reserved), count(taken.Loops)
	shown.StartupTime = &metav1.Duration{Duration: taken.policy.Startup}
	report := taken.report
	if report == nil {
		return
	}
	status.Viewers, status.OffloadPercent = count(report.Viewers), percent(report.Offload)
	shown.Downloaders, shown.Uploaders = count(report.Downloaders), count(report.Uploaders)
	shown.ModelTransmitters, shown.EgressTransmitters, shown.TrendTransmitters = count(taken.Model), count(taken.EgressFloor), count(taken.Trend)
	needed, _ := taken.Needed()
	shown.NeededTransmitters = count(needed)
	shown.Demand, shown.Deficit, shown.Egress = roundRate(taken.Demand), roundRate(taken.Deficit), roundRate(report.Transmitters.Egress)
	shown.Load, shown.UploadUtilization = hundredths(report.Load), hundredths(taken.Utilization)
	shown.MaxDownloaders = maxDownloaders(report)
}

func hundredths(share float64) shoalv1.Decimal {
	return shoalv1.Decimal(strconv.FormatFloat(float64(percent(share))/100, 'f', -1, 64))
}

// roundRate keeps two digits, and leaves out the trickle of an idle Swarm, which is not worth a write.
func roundRate(rate float64) *apiresource.Quantity {
	const trickle, largest = 200e3, 1e18
	if !(rate >= trickle) {
		return nil
	}
	rate = min(rate, largest)
	unit := math.Pow10(int(math.Log10(rate)) - 1)
	return apiresource.NewQuantity(int64(math.Round(rate/unit)*unit), apiresource.DecimalSI)
}

func maxDownloaders(report *stats.Swarm) *int32 {
	if report.MaxDownloaders == nil {
		return nil
	}
	return new(count(math.Floor(*report.MaxDownloaders)))
}

func showScalingActive(swarm *shoalv1.Swarm, taken step) {
	status := metav1.ConditionFalse
	var reason, message string
	switch old := conditionOf(swarm, shoalv1.ScalingActiveCondition); {
	case taken.policy.Pinned > 0:
		reason, message = string(autoscale.Pinned), fmt.Sprintf("The size is pinned at %d by spec.capacity.pinnedReplicas", taken.policy.Pinned)
	case taken.policy.Paused:
		reason, message = string(autoscale.Paused), "The size is held by spec.capacity.paused"
	case taken.report == nil:
		reason, message = string(autoscale.NoData), fmt.Sprintf("The size is held, since the trackers do not report: %v", taken.err)
		if old.Reason == reason {
			// Errors name ports that differ each time, which is not worth a write.
			message = old.Message
		}
	case !taken.report.Complete:
		reason, message = string(autoscale.IncompleteData), "The size can only grow, since a tracker or a transmitter is silent or has just started"
	case taken.Recovering:
		reason, message = shoalv1.RecoveringReason, "The size can only grow until scaleDownDelay has passed since the manager started or the figures came back"
	default:
		status, reason, message = metav1.ConditionTrue, shoalv1.AvailableReason, "The trackers report the whole audience"
	}
	setCondition(swarm, shoalv1.ScalingActiveCondition, status, reason, message)
}

func (r *swarmReconciler) showScalingLimited(swarm *shoalv1.Swarm, taken step, state *scaling) {
	// A need that wavers at the limit is one shortage, with one event.
	const calmPolls = 10
	needed, _ := taken.Needed()
	if needed <= taken.Transmitters {
		// Without a report, nothing shows that the shortage is over.
		if taken.report != nil && time.Since(state.limited) >= calmPolls*r.pace.Poll {
			meta.RemoveStatusCondition(&swarm.Status.Conditions, shoalv1.ScalingLimitedCondition)
		}
		return
	}
	state.limited = time.Now()
	reason, limit := autoscale.MaxReplicas, "maxReplicas is"
	if taken.policy.Pinned > 0 {
		reason, limit = autoscale.Pinned, "the size is pinned at"
	} else if taken.policy.Paused {
		reason, limit = autoscale.Paused, "scaling is paused at"
	}
	message := fmt.Sprintf("Scaling asks for %d transmitters, but %s %d, so viewers may get a lower quality", needed, limit, taken.Transmitters)
	if conditionOf(swarm, shoalv1.ScalingLimitedCondition).Reason != string(reason) {
		r.record(swarm, corev1.EventTypeWarning, shoalv1.ScalingLimitedCondition, message)
	}
	setCondition(swarm, shoalv1.ScalingLimitedCondition, metav1.ConditionTrue, string(reason), message)
}

func showReservations(swarm *shoalv1.Swarm, policy autoscale.Policy) {
	var unknown []string
	for _, reservation := range policy.Reservations {
		if policy.TopRates[reservation.Channel] == 0 && !slices.Contains(unknown, reservation.Channel) {
			unknown = append(unknown, reservation.Channel)
		}
	}
	switch {
	case len(policy.Reservations) == 0:
		meta.RemoveStatusCondition(&swarm.Status.Conditions, shoalv1.ReservationsReadyCondition)
	case len(unknown) > 0:
		setCondition(swarm, shoalv1.ReservationsReadyCondition, metav1.ConditionFalse, shoalv1.ChannelNotPublishedReason,
			"Nothing is reserved until these are published channels of this Swarm: "+strings.Join(unknown, ", "))
	default:
		setCondition(swarm, shoalv1.ReservationsReadyCondition, metav1.ConditionTrue, shoalv1.PublishedReason, "Every reserved channel is published")
	}
}
