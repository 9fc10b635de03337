package controllers

import (
	"context"
	"encoding/json"
	"fmt"
	"reflect"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
)

type object[T any] interface {
	*T
	client.Object
}

// apply makes a child as desired, by server-side apply, and returns it. It writes only if the
// fields that the operator owns differ, so what others add is neither undone nor a cause to write.
func apply[T any, O object[T], C runtime.ApplyConfiguration](
	ctx context.Context, o *operator, desired C, extract func(O, string) (C, error),
) (O, error) {
	wanted := O(new(T))
	if err := convert(desired, wanted); err != nil {
		return nil, err
	}
	existing, err := find(ctx, o, wanted)
	if err != nil {
		return nil, err
	}
	if existing != nil && existing.GetDeletionTimestamp() != nil {
		return nil, waiting(shoalv1.ProgressingReason, "%s is being deleted", describe(wanted)).retryIn(o.pace.Recheck)
	}
	// Without force, an object that someone made since the look-up is a conflict.
	var options []client.ApplyOption
	if existing != nil {
		owned, err := extract(existing, managerName)
		if err != nil {
			return nil, fmt.Errorf("cannot read %s: %w", describe(wanted), err)
		}
		if sameFields(owned, desired) {
			return existing, nil
		}
		options = append(options, client.ForceOwnership)
	}
	if err := o.client.Apply(ctx, desired, options...); err != nil {
		return nil, o.refused(wanted, err)
	}
	applied := O(new(T))
	return applied, convert(desired, applied)
}

// find returns the child that has the wanted one's name, or nil. One that is not ours is an obstacle.
func find[T any, O object[T]](ctx context.Context, o *operator, wanted O) (O, error) {
	existing, key := O(new(T)), client.ObjectKeyFromObject(wanted)
	err := o.client.Get(ctx, key, existing)
	if apierrors.IsNotFound(err) {
		// The cache lags, and holds nothing that lacks our label.
		err = o.live.Get(ctx, key, existing)
	}
	switch {
	case err != nil:
		return nil, client.IgnoreNotFound(err)
	case !ours(existing, wanted):
		return nil, stalling(shoalv1.NameTakenReason,
			"%s exists and was not made for this resource: remove it, or choose another name", describe(wanted)).retryIn(o.pace.Recheck)
	}
	return existing, nil
}

// ours accepts the child of an earlier resource of the same name, and one that has lost its
// owner but not its labels, as after a restore from a backup.
func ours(existing, wanted client.Object) bool {
	if has := metav1.GetControllerOf(existing); has != nil {
		wants := metav1.GetControllerOf(wanted)
		return wants != nil && has.APIVersion == wants.APIVersion && has.Kind == wants.Kind && has.Name == wants.Name
	}
	for _, label := range []string{children.ManagedByLabel, shoalv1.ComponentLabel, shoalv1.SwarmLabel, shoalv1.ChannelLabel, shoalv1.RouterLabel} {
		if existing.GetLabels()[label] != wanted.GetLabels()[label] {
			return false
		}
	}
	return true
}

// refused tells a write that the API server will never take from one that is worth repeating.
func (o *operator) refused(child client.Object, err error) error {
	if apierrors.IsInvalid(err) || apierrors.IsForbidden(err) || apierrors.IsBadRequest(err) {
		return stalling(shoalv1.ChildRejectedReason, "%s was refused: %v", describe(child), err).retryIn(o.pace.Recheck)
	}
	return fmt.Errorf("cannot write %s: %w", describe(child), err)
}

// remove deletes exactly this object, and not a newer one of its name.
func (o *operator) remove(ctx context.Context, child client.Object) error {
	err := o.client.Delete(ctx, child,
		client.Preconditions{UID: new(child.GetUID())}, client.PropagationPolicy(metav1.DeletePropagationBackground))
	if err != nil && !apierrors.IsNotFound(err) && !apierrors.IsConflict(err) {
		return fmt.Errorf("cannot delete %s: %w", describe(child), err)
	}
	return nil
}

func describe(child client.Object) string {
	return reflect.TypeOf(child).Elem().Name() + " " + child.GetName()
}

func convert(from, to any) error {
	data, err := json.Marshal(from)
	if err != nil {
		return err
	}
	return json.Unmarshal(data, to)
}

func sameFields(a, b runtime.ApplyConfiguration) bool {
	var fieldsA, fieldsB any
	return convert(a, &fieldsA) == nil && convert(b, &fieldsB) == nil && reflect.DeepEqual(fieldsA, fieldsB)
}
