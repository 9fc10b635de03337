package controllers

import (
	"context"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/event"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/predicate"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
	"github.com/shoalvideo/shoal/internal/store"
)

const (
	// swarmIndex finds channels and routers by the name in their swarmRef.
	swarmIndex   = "swarm"
	storeTimeout = 10 * time.Second
)

func keyIn(namespace string, name shoalv1.ObjectName) types.NamespacedName {
	return types.NamespacedName{Namespace: namespace, Name: string(name)}
}

// swarmOf returns the Swarm that a resource refers to, or nil if there is none or it is being deleted.
func swarmOf(ctx context.Context, from client.Reader, r resource, ref shoalv1.SwarmReference) (*shoalv1.Swarm, error) {
	swarm := &shoalv1.Swarm{}
	if err := from.Get(ctx, keyIn(r.GetNamespace(), ref.Name), swarm); err != nil || swarm.DeletionTimestamp != nil {
		return nil, client.IgnoreNotFound(err)
	}
	return swarm, nil
}

func swarmNotFound(ref shoalv1.SwarmReference) error {
	return waiting(shoalv1.SwarmNotFoundReason, "Swarm %s does not exist", ref.Name)
}

// tokensOf reads the tokens that a Swarm's reconciler has made.
func (o *operator) tokensOf(ctx context.Context, swarm *shoalv1.Swarm) (children.SwarmTokens, error) {
	return recall(o, swarm, "tokens", func() (children.SwarmTokens, error) {
		secret := &corev1.Secret{}
		err := o.live.Get(ctx, childKey(swarm, children.Tokens), secret)
		if client.IgnoreNotFound(err) != nil {
			return children.SwarmTokens{}, err
		}
		if !metav1.IsControlledBy(secret, swarm) {
			return children.SwarmTokens{}, undecidedError{
				waiting(shoalv1.SwarmNotReadyReason, "Swarm %s has no tokens yet", swarm.Name).retryIn(o.pace.Poll),
			}
		}
		return children.ReadTokens(secret), nil
	})
}

func childKey(owner resource, role children.Role) types.NamespacedName {
	return types.NamespacedName{Namespace: owner.GetNamespace(), Name: children.Name(owner.GetName(), role)}
}

// storeOf makes one attempt at each request, since the work queue does the retrying.
func (o *operator) storeOf(swarm *shoalv1.Swarm, tokens children.SwarmTokens) (store.Store, error) {
	return store.NewClient(children.StoreURL(swarm), store.Options{Token: tokens.Store, HTTPClient: o.http, RetryFor: -1})
}

// lookUp returns the metadata, and none of the content, of a Secret or claim that a resource names.
func (o *operator) lookUp(ctx context.Context, r resource, kind string, name shoalv1.ObjectName) (client.Object, error) {
	found := &metav1.PartialObjectMetadata{TypeMeta: metav1.TypeMeta{APIVersion: "v1", Kind: kind}}
	err := o.live.Get(ctx, keyIn(r.GetNamespace(), name), found)
	if apierrors.IsNotFound(err) {
		return nil, o.missing(r, fmt.Sprintf("%s %s does not exist", kind, name))
	}
	return found, err
}

// namespaceOf asks the API server. A Role can allow that, but not a watch.
func (o *operator) namespaceOf(ctx context.Context, r resource) (*corev1.Namespace, error) {
	namespace := &corev1.Namespace{}
	return namespace, o.live.Get(ctx, types.NamespacedName{Name: r.GetNamespace()}, namespace)
}

// missing stalls a resource, unless it is so new that what it lacks may be on its way.
func (o *operator) missing(r resource, message string) error {
	if time.Since(r.GetCreationTimestamp().Time) < o.pace.Recheck {
		return waiting(shoalv1.ReferenceNotFoundReason, "%s", message).retryIn(o.pace.Poll)
	}
	return stalling(shoalv1.ReferenceNotFoundReason, "%s", message).retryIn(o.pace.Recheck)
}

// dependants queues the resources of a list's kind that refer to a Swarm.
func (o *operator) dependants(kind client.ObjectList) handler.EventHandler {
	return handler.EnqueueRequestsFromMapFunc(func(ctx context.Context, swarm client.Object) []ctrl.Request {
		return requestsFor(o.indexed(ctx, kind, swarm.GetNamespace(), swarmIndex, swarm.GetName()))
	})
}

// indexed returns the cache's own objects, which must not be changed.
func (o *operator) indexed(ctx context.Context, kind client.ObjectList, namespace, index, value string) []client.Object {
	list := kind.DeepCopyObject().(client.ObjectList)
	var found []client.Object
	err := o.client.List(ctx, list, client.InNamespace(namespace), client.MatchingFields{index: value}, client.UnsafeDisableDeepCopy)
	if err == nil {
		err = meta.EachListItem(list, func(item runtime.Object) error {
			found = append(found, item.(client.Object))
			return nil
		})
	}
	if err != nil {
		ctrl.LoggerFrom(ctx).Error(err, "Cannot read the cache", "index", index)
	}
	return found
}

func requestsFor(objects []client.Object) []ctrl.Request {
	requests := make([]ctrl.Request, len(objects))
	for i, item := range objects {
		requests[i].NamespacedName = client.ObjectKeyFromObject(item)
	}
	return requests
}

// swarmChanged passes over the updates of a Swarm that only bring new figures.
var swarmChanged = predicate.Funcs{UpdateFunc: func(e event.UpdateEvent) bool {
	view := func(o client.Object) [6]any {
		swarm := o.(*shoalv1.Swarm)
		stored := conditionOf(swarm, shoalv1.StoreReadyCondition)
		return [...]any{swarm.Generation, swarm.UID, stored.Status, stored.ObservedGeneration, swarm.Status.URL, serves(swarm)}
	}
	return view(e.ObjectOld) != view(e.ObjectNew)
}}

// serves reports whether viewers who are given the Swarm's URL get an answer.
func serves(swarm *shoalv1.Swarm) bool {
	return swarm.Status.URL != "" && swarm.Status.Capacity.ReadyTransmitters > 0
}

// specChanged passes over our own status writes. A resource that was replaced while the watch
// was broken arrives as an update, perhaps with the same generation.
var specChanged = predicate.Funcs{UpdateFunc: func(e event.UpdateEvent) bool {
	return e.ObjectOld.GetGeneration() != e.ObjectNew.GetGeneration() || e.ObjectOld.GetUID() != e.ObjectNew.GetUID()
}}
