package controllers

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
	"github.com/shoalvideo/shoal/internal/autoscale"
	"github.com/shoalvideo/shoal/internal/capacity"
	"github.com/shoalvideo/shoal/internal/stats"
)

// scaling is what is remembered of one Swarm's size.
type scaling struct {
	scaler autoscale.Scaler
	// size is the last that was applied, and 0 until then.
	size           int
	figuresWritten time.Time
}

// A step is a decision, with the size and the reading that it started from.
type step struct {
	autoscale.Decision
	reading
	from int
}

func policyOf(swarm *shoalv1.Swarm) autoscale.Policy {
	given, transmitters := swarm.Spec.Capacity, swarm.Spec.Transmitters
	return autoscale.Policy{
		Model:          capacity.Model{PrefetchFactor: given.PrefetchFactor.Float(), UploadUtilization: given.UploadUtilization.Float()},
		TargetLoad:     given.TargetLoad.Float(),
		Bandwidth:      float64(transmitters.Bandwidth.Value()),
		Min:            int(transmitters.MinReplicas),
		Max:            int(transmitters.MaxReplicas),
		ScaleDownDelay: given.ScaleDownDelay.Duration,
	}
}

func (r *swarmReconciler) decide(ctx context.Context, swarm *shoalv1.Swarm) (step, error) {
	state := r.scaling.of(swarm)
	next := step{from: state.size, reading: r.audience.latest(client.ObjectKeyFromObject(swarm))}
	if next.from == 0 {
		// After a restart. The Deployment is written before the status, so it is the newer.
		running := &appsv1.Deployment{}
		if err := r.live.Get(ctx, childKey(swarm, children.Transmitter), running); client.IgnoreNotFound(err) != nil {
			return step{}, err
		}
		next.from = int(swarm.Status.Capacity.DesiredTransmitters)
		if metav1.IsControlledBy(running, swarm) {
			next.from = int(*running.Spec.Replicas)
		}
	}
	next.Decision = state.scaler.Decide(time.Now(), policyOf(swarm), next.from, next.report)
	return next, nil
}

// scaled notes that a step has been applied, and explains it in the status.
func (r *swarmReconciler) scaled(swarm *shoalv1.Swarm, taken step, transmitters *appsv1.Deployment) {
	state := r.scaling.of(swarm)
	state.size = taken.Transmitters
	if taken.from != 0 && taken.from != taken.Transmitters {
		reason := shoalv1.ScaledUpReason
		if taken.Transmitters < taken.from {
			reason = shoalv1.ScaledDownReason
		}
		r.record(swarm, corev1.EventTypeNormal, reason,
			fmt.Sprintf("Scaled transmitters from %d to %d: %s", taken.from, taken.Transmitters, taken.Decision))
	}

	status := &swarm.Status
	resized := status.Capacity.DesiredTransmitters != count(taken.Transmitters)
	status.Capacity.DesiredTransmitters = count(taken.Transmitters)
	status.Capacity.ReadyTransmitters = transmitters.Status.AvailableReplicas
	if taken.reading == (reading{}) {
		// The first poll is under way. What an earlier manager wrote stands until it ends.
		return
	}
	active := conditionOf(swarm, shoalv1.ScalingActiveCondition)
	due := time.Since(state.figuresWritten) >= r.pace.SwarmFigures
	if !due && !resized && active.ObservedGeneration == swarm.Generation {
		return
	}
	before := status.DeepCopy()
	showFigures(status, taken)
	showScalingActive(swarm, taken.reading)
	if !equality.Semantic.DeepEqual(before, status) {
		state.figuresWritten = time.Now()
	}
}

// showFigures keeps the last figures when there is no report: no data is not zero.
func showFigures(status *shoalv1.SwarmStatus, taken step) {
	shown := &status.Capacity
	shown.Reason = string(taken.Reason)
	report := taken.report
	if report == nil {
		return
	}
	status.Viewers, status.OffloadPercent = count(report.Viewers), percent(report.Offload)
	shown.Downloaders, shown.Uploaders = count(report.Downloaders), count(report.Uploaders)
	shown.ModelTransmitters, shown.EgressTransmitters = count(taken.Model), count(taken.EgressFloor)
	shown.Load = shoalv1.Decimal(strconv.FormatFloat(float64(percent(report.Load))/100, 'f', -1, 64))
	shown.MaxDownloaders = maxDownloaders(report)
}

func maxDownloaders(report *stats.Swarm) *int32 {
	if report.MaxDownloaders == nil {
		return nil
	}
	return new(count(math.Floor(*report.MaxDownloaders)))
}

func showScalingActive(swarm *shoalv1.Swarm, latest reading) {
	status, reason, message := metav1.ConditionTrue, shoalv1.AvailableReason, "The trackers report the whole audience"
	switch old := conditionOf(swarm, shoalv1.ScalingActiveCondition); {
	case latest.report == nil:
		status, reason = metav1.ConditionFalse, string(autoscale.NoData)
		message = fmt.Sprintf("The size is held, since the trackers do not report: %v", latest.err)
		if old.Reason == reason {
			// Errors name ports that differ each time, which is not worth a write.
			message = old.Message
		}
	case !latest.report.Complete:
		status, reason = metav1.ConditionFalse, string(autoscale.IncompleteData)
		message = "The size can only grow, since a tracker is silent or has just started"
	}
	setCondition(swarm, shoalv1.ScalingActiveCondition, status, reason, message)
}
