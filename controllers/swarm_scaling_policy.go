package controllers

import (
	"context"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/utils/ptr"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
	"github.com/shoalvideo/shoal/internal/autoscale"
	"github.com/shoalvideo/shoal/internal/capacity"
	"github.com/shoalvideo/shoal/internal/cluster/expected"
)

const (
	// assumedStartup stands until a transmitter has been seen to start.
	assumedStartup = 20 * time.Second
	// A pod that took longer than longestStartup met a fault, or has been unready since.
	longestStartup = 5 * time.Minute
	startupSamples = 5
)

// policyOf gathers what the scaling decision needs beside the report, all from the cache.
func (o *operator) policyOf(ctx context.Context, swarm *shoalv1.Swarm) (autoscale.Policy, error) {
	given, transmitters := swarm.Spec.Capacity, swarm.Spec.Transmitters
	pods, err := listPods(ctx, o.client, swarm.Namespace, children.Selector(shoalv1.SwarmLabel, swarm.Name, children.Transmitter))
	if err != nil {
		return autoscale.Policy{}, err
	}
	policy := autoscale.Policy{
		Model:          capacity.Model{PrefetchFactor: given.PrefetchFactor.Float(), UploadUtilization: given.UploadUtilization.Float()},
		TargetLoad:     given.TargetLoad.Float(),
		Bandwidth:      float64(transmitters.Bandwidth.Value()),
		Min:            int(transmitters.MinReplicas),
		Max:            int(transmitters.MaxReplicas),
		ScaleDownDelay: given.ScaleDownDelay.Duration,
		Paused:         given.Paused,
		Pinned:         int(ptr.Deref(given.PinnedReplicas, 0)),
		Startup:        startupTime(pods),
		TopRates:       map[string]float64{},
		Live:           map[string]bool{},
	}
	o.addModes(ctx, swarm, &policy)
	for _, reservation := range given.Reservations {
		from, until := reservation.Span()
		if !time.Now().Before(until) {
			continue
		}
		name := string(reservation.Channel)
		policy.Reservations = append(policy.Reservations, autoscale.Reservation{Channel: name, From: from, Until: until, Viewers: int(reservation.Viewers)})
		var channel shoalv1.VideoChannel
		if err := o.client.Get(ctx, keyIn(swarm.Namespace, reservation.Channel), &channel); client.IgnoreNotFound(err) != nil {
			return autoscale.Policy{}, err
		}
		if string(channel.Spec.SwarmRef.Name) == swarm.Name {
			policy.TopRates[name], policy.Live[name] = topRate(&channel), isLive(&channel)
		}
	}
	return policy, nil
}

// addModes tells a policy of the channels that are not Mesh.
func (o *operator) addModes(ctx context.Context, swarm *shoalv1.Swarm, policy *autoscale.Policy) {
	policy.Scheduled, policy.Loops = map[string]bool{}, map[string]autoscale.Loops{}
	for _, object := range o.indexed(ctx, &shoalv1.VideoChannelList{}, swarm.Namespace, modeIndex, swarm.Name) {
		switch channel := object.(*shoalv1.VideoChannel); {
		case channel.Spec.Delivery.Mode == shoalv1.ScheduledDelivery:
			policy.Scheduled[channel.Name] = true
		case channel.Status.Loops != nil:
			policy.Loops[channel.Name] = expected.Demand(channel.Spec.Delivery, *channel.Status.Loops, policy.Bandwidth)
		}
	}
	if len(policy.Loops) > 0 {
		policy.Routers = len(o.indexed(ctx, &shoalv1.MediaRouterList{}, swarm.Namespace, swarmIndex, swarm.Name))
	}
}

// topRate is 0 for a title that is not published. A live channel's audience is reserved before its stream begins.
func topRate(channel *shoalv1.VideoChannel) float64 {
	switch rate := channel.Status.Bitrate; {
	case isLive(channel) && (rate == nil || conditionOf(channel, shoalv1.OnAirCondition).Reason == shoalv1.EndedReason):
		foreseen, _ := expected.Bitrate(channel.Spec.Ladder) // The API server admits no ladder that is refused.
		return foreseen
	case rate == nil:
		return 0
	default:
		return float64(rate.Value())
	}
}

// startupTime is the median time from creation to readiness among the newest pods, which come first.
// The pods keep the record, so it outlasts the manager.
func startupTime(pods []corev1.Pod) time.Duration {
	var times []time.Duration
	for _, pod := range pods {
		restarted := slices.ContainsFunc(pod.Status.ContainerStatuses, func(c corev1.ContainerStatus) bool { return c.RestartCount > 0 })
		for _, condition := range pod.Status.Conditions {
			took := condition.LastTransitionTime.Sub(pod.CreationTimestamp.Time)
			if condition.Type == corev1.PodReady && condition.Status == corev1.ConditionTrue && !restarted && took <= longestStartup {
				times = append(times, max(took, time.Second))
			}
		}
	}
	if len(times) == 0 {
		return assumedStartup
	}
	times = times[:min(len(times), startupSamples)]
	slices.Sort(times)
	return times[len(times)/2]
}
