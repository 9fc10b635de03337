package controllers

import (
	"fmt"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/cluster/expected"
	"github.com/shoalvideo/shoal/internal/engine/broadcast"
	"github.com/shoalvideo/shoal/internal/units"
)

// modeIndex finds a Swarm's channels that are not Mesh.
const modeIndex = "mode"

func swarmUnlessMesh(o client.Object) []string {
	spec := o.(*shoalv1.VideoChannel).Spec
	if expected.Delivery(spec.Delivery).Mode == "" {
		return nil
	}
	return []string{string(spec.SwarmRef.Name)}
}

// showLoops says how a Broadcast title is looped. One that is past a limit plays all the same.
func (r *channelReconciler) showLoops(t *title) {
	channel := t.Channel
	if channel.Spec.Delivery.Mode != shoalv1.BroadcastDelivery || channel.Status.Revision == "" {
		meta.RemoveStatusCondition(&channel.Status.Conditions, shoalv1.LoopsFitCondition)
		return
	}
	settings := expected.Delivery(channel.Spec.Delivery).Broadcast
	layout := broadcast.NewLayout(t.served, settings)
	loops := expected.LoopsOf(layout)
	channel.Status.Loops = &loops

	rate, most := units.Rate(loops.Bitrate.Value()), units.Rate(expected.MaxLoopRate(float64(t.Swarm.Spec.Transmitters.Bandwidth.Value())))
	var reason, message string
	switch {
	case settings.Multicast != "" && rate > most:
		reason, message = shoalv1.LoopTooLargeReason, fmt.Sprintf(
			"No loop is sent by multicast: each takes %s, and a transmitter sends none above %s. Raise the Swarm's transmitters.bandwidth, or lower maxHeight", rate, most)
	case layout.ChunkPieces > 1 && layout.SlotLength() > settings.Chunk()+layout.Title.PieceDuration/2:
		reason, message = shoalv1.TooManyLoopsReason, fmt.Sprintf(
			"Chunks of %s would take more than the limit of %d loops, so they are %s long, and viewers may wait longer to start", settings.Chunk(), broadcast.MaxLoops, loops.Chunk.Duration)
	default:
		setCondition(channel, shoalv1.LoopsFitCondition, metav1.ConditionTrue, shoalv1.WithinLimitsReason, fmt.Sprintf("%d loops of %s each", loops.Count, rate))
		return
	}
	if conditionOf(channel, shoalv1.LoopsFitCondition).Message != message {
		r.record(channel, corev1.EventTypeWarning, reason, message)
	}
	setCondition(channel, shoalv1.LoopsFitCondition, metav1.ConditionFalse, reason, message)
}
