package controllers

import (
	"context"
	"fmt"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
	"github.com/shoalvideo/shoal/internal/autoscale"
)

// scaling is what is remembered of one Swarm's size.
type scaling struct {
	scaler autoscale.Scaler
	// size is the last that was applied, and 0 until then.
	size           int
	figuresWritten time.Time
	// limited is the last time that a bound, a pause or a pin kept the size below the need.
	limited time.Time
}

// A step is a decision, with the size and the reading that it started from.
type step struct {
	autoscale.Decision
	reading
	policy autoscale.Policy
	from   int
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
	var err error
	if next.policy, err = r.policyOf(ctx, swarm); err != nil {
		return step{}, err
	}
	next.Decision = state.scaler.Decide(time.Now(), next.policy, next.from, next.report)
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
	status.Capacity.ReadyTransmitters = transmitters.Status.ReadyReplicas
	showReservations(swarm, taken.policy)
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
	showScalingActive(swarm, taken)
	r.showScalingLimited(swarm, taken, state)
	if !equality.Semantic.DeepEqual(before, status) {
		state.figuresWritten = time.Now()
	}
}
