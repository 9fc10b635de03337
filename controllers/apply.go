package controllers

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
)

type object[T any] interface {
	*T
	client.Object
}

// noVersion is a resource version that no object has. An apply that names it can only create.
const noVersion = "1"

// An attempt is the last apply of a child, which need not be made again while neither side changes.
type attempt struct {
	desired [sha256.Size]byte
	// version is the child's, and empty if there is none.
	version string
	refusal error
	at      time.Time
}

// apply makes a child as desired, by server-side apply, and returns it. It writes only if the
// fields that the operator owns differ, so what others add is neither undone nor a cause to write.
func apply[T any, O object[T], C runtime.ApplyConfiguration](
	ctx context.Context, o *operator, desired C, extract func(O, string) (C, error),
) (O, error) {
	wanted := O(new(T))
	text, err := json.Marshal(desired)
	if err = errors.Join(err, json.Unmarshal(text, wanted)); err != nil {
		return nil, err
	}
	existing, err := find(ctx, o, wanted)
	if err != nil {
		return nil, err
	}
	key, now := wanted.GetNamespace()+"/"+describe(wanted), attempt{desired: sha256.Sum256(text), at: time.Now()}
	if existing != nil {
		now.version = existing.GetResourceVersion()
	}
	last, _ := o.attempts.Get(key)
	switch repeated := last.desired == now.desired && last.version == now.version; {
	case existing != nil && existing.GetDeletionTimestamp() != nil:
		return nil, waiting(shoalv1.ProgressingReason, "%s is being deleted", describe(wanted)).retryIn(o.pace.Recheck)
	case repeated && last.refusal != nil && now.at.Sub(last.at) < o.pace.Recheck:
		return nil, o.refused(wanted, last.refusal)
	case repeated && last.refusal == nil:
		// Also when an admission webhook has changed one of our fields, as it would again.
		return existing, nil
	case existing != nil:
		owned, err := extract(existing, managerName)
		if err != nil {
			return nil, fmt.Errorf("cannot read %s: %w", describe(wanted), err)
		}
		if sameFields(owned, desired) {
			o.attempts.Add(key, now)
			return existing, nil
		}
	}

	applied, err := send(ctx, o, text, existing)
	if err != nil && existing != nil && o.repair(ctx, existing, wanted, err) {
		applied, err = send(ctx, o, text, existing)
	}
	if err != nil {
		if isRefusal(err) {
			now.refusal = err
			o.attempts.Add(key, now)
		}
		return nil, o.refused(wanted, err)
	}
	now.version = applied.GetResourceVersion()
	o.attempts.Add(key, now)
	o.wrote(applied)
	return applied, nil
}

// send applies to the object that was found to be ours or, if that is nil, to none. So one
// that someone has made since the look-up is a conflict, and is not taken over.
func send[T any, O object[T]](ctx context.Context, o *operator, desired []byte, existing O) (O, error) {
	body := &unstructured.Unstructured{}
	if err := body.UnmarshalJSON(desired); err != nil {
		return nil, err
	}
	if existing == nil {
		body.SetResourceVersion(noVersion)
	} else {
		body.SetUID(existing.GetUID())
	}
	text, err := body.MarshalJSON()
	if err != nil {
		return nil, err
	}
	applied := O(new(T))
	applied.SetNamespace(body.GetNamespace())
	applied.SetName(body.GetName())
	return applied, o.client.Patch(ctx, applied, client.RawPatch(types.ApplyPatchType, text), client.ForceOwnership)
}

// find returns the child that has the wanted one's name, or nil. One that is not ours is an obstacle.
func find[T any, O object[T]](ctx context.Context, o *operator, wanted O) (O, error) {
	existing, key := O(new(T)), client.ObjectKeyFromObject(wanted)
	err := o.get(ctx, key, existing)
	if _, uncached := any(existing).(*corev1.Secret); apierrors.IsNotFound(err) && !uncached {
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

// prune removes the child of a kind and name that a resource no longer asks for, if it has one.
func (o *operator) prune(ctx context.Context, owner resource, name string, child client.Object) error {
	err := o.client.Get(ctx, types.NamespacedName{Namespace: owner.GetNamespace(), Name: name}, child)
	if err != nil || !metav1.IsControlledBy(child, owner) || child.GetDeletionTimestamp() != nil {
		return client.IgnoreNotFound(err)
	}
	return o.remove(ctx, child)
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

// isRefusal tells a write that the API server will never take from one that is worth repeating.
func isRefusal(err error) bool {
	// An object that has been replaced is refused too, for its UID.
	replaced := apierrors.IsInvalid(err) && strings.Contains(err.Error(), "metadata.uid")
	return apierrors.IsInvalid(err) && !replaced || apierrors.IsForbidden(err) || apierrors.IsBadRequest(err)
}

func (o *operator) refused(child client.Object, err error) error {
	if !isRefusal(err) {
		return fmt.Errorf("cannot write %s: %w", describe(child), err)
	}
	refusal := stalling(shoalv1.ChildRejectedReason, "%s was refused: %v", describe(child), err).retryIn(o.pace.Recheck)
	refusal.cause = err
	return refusal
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

// holdFinalizer adds or removes the finalizer. It is the only write to a resource but for its status.
func (o *operator) holdFinalizer(ctx context.Context, r resource, hold bool) error {
	if controllerutil.ContainsFinalizer(r, shoalv1.MediaFinalizer) == hold {
		return nil
	}
	patched := r.DeepCopyObject().(resource)
	if !controllerutil.RemoveFinalizer(patched, shoalv1.MediaFinalizer) {
		controllerutil.AddFinalizer(patched, shoalv1.MediaFinalizer)
	}
	if err := o.client.Patch(ctx, patched, client.MergeFromWithOptions(r, client.MergeFromWithOptimisticLock{})); err != nil {
		return fmt.Errorf("cannot change the finalizers: %w", err)
	}
	o.wrote(patched)
	r.SetFinalizers(patched.GetFinalizers())
	r.SetResourceVersion(patched.GetResourceVersion())
	return nil
}
