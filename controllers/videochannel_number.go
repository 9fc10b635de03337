package controllers

import (
	"context"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

// numberIndex finds the channels that ask for one place in a Swarm's line-up.
const numberIndex = "number"

func placeInLineUp(o client.Object) []string {
	spec := o.(*shoalv1.VideoChannel).Spec
	if spec.Number == 0 {
		return nil
	}
	return []string{fmt.Sprint(spec.SwarmRef.Name, "/", spec.Number)}
}

// rivalsOf returns the channels that ask for a channel's number, perhaps with itself among them.
func (o *operator) rivalsOf(ctx context.Context, channel client.Object) (rivals []client.Object) {
	for _, place := range placeInLineUp(channel) {
		rivals = o.indexed(ctx, &shoalv1.VideoChannelList{}, channel.GetNamespace(), numberIndex, place)
	}
	return rivals
}

func (o *operator) wakeRivals(ctx context.Context, channel client.Object) []ctrl.Request {
	return requestsFor(o.rivalsOf(ctx, channel))
}

// showNumber gives a channel its number unless an older one asks for it. A channel that loses plays all the same.
func (r *channelReconciler) showNumber(ctx context.Context, channel *shoalv1.VideoChannel) {
	number := channel.Spec.Number
	if number == 0 {
		meta.RemoveStatusCondition(&channel.Status.Conditions, shoalv1.NumberedCondition)
		return
	}
	others := slices.DeleteFunc(r.rivalsOf(ctx, channel), func(rival client.Object) bool {
		return rival.GetName() == channel.Name || rival.GetDeletionTimestamp() != nil
	})
	holder := slices.MinFunc(append(others, channel), byAge)
	if holder.GetName() == channel.Name {
		channel.Status.Number = number
		setCondition(channel, shoalv1.NumberedCondition, metav1.ConditionTrue, shoalv1.NumberAssignedReason, fmt.Sprintf("Number %d in the line-up", number))
		return
	}
	message := fmt.Sprintf("Number %d belongs to the older VideoChannel %s, so this one is not in the line-up", number, holder.GetName())
	if conditionOf(channel, shoalv1.NumberedCondition).Message != message {
		r.record(channel, corev1.EventTypeWarning, shoalv1.NumberTakenReason, message)
	}
	setCondition(channel, shoalv1.NumberedCondition, metav1.ConditionFalse, shoalv1.NumberTakenReason, message)
}

// notes end the message of Ready, which is the one that people see.
func notes(channel *shoalv1.VideoChannel) (text string) {
	for _, conditionType := range []string{shoalv1.NumberedCondition, shoalv1.LoopsFitCondition} {
		if condition := conditionOf(channel, conditionType); condition.Status == metav1.ConditionFalse {
			text += ". " + condition.Message
		}
	}
	return text
}
