package controllers

import (
	"context"
	"errors"

	corev1 "k8s.io/api/core/v1"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/directive"
)

// preloadReconciler tells a Swarm's pods of its reservations. It has a queue of its own,
// so that a slow store does not hold up scaling.
type preloadReconciler struct {
	*operator
	premieres herald
}

func (r *preloadReconciler) setUp(manager ctrl.Manager) error {
	return ctrl.NewControllerManagedBy(manager).Named("preload").
		For(&shoalv1.Swarm{}, builder.WithPredicates(swarmChanged)).
		WithOptions(r.controllerOptions()).
		Complete(r)
}

func (r *preloadReconciler) Reconcile(ctx context.Context, request ctrl.Request) (ctrl.Result, error) {
	swarm := &shoalv1.Swarm{}
	if err := r.client.Get(ctx, request.NamespacedName, swarm); err != nil || swarm.DeletionTimestamp != nil {
		r.premieres.forget(request.NamespacedName)
		return ctrl.Result{}, client.IgnoreNotFound(err)
	}
	var premieres directive.Premieres
	for _, reservation := range swarm.Spec.Capacity.Reservations {
		from, until := reservation.Span()
		premieres = append(premieres, directive.Premiere{
			Channel: string(reservation.Channel), From: from.UTC(), Until: until.UTC(), Viewers: int(reservation.Viewers),
		})
	}
	err := r.premieres.tell(ctx, r.operator, swarm, directive.Preload, premieres)
	if held, isObstacle := errors.AsType[*obstacle](err); isObstacle {
		// Viewers are served all the same, so the status is left alone.
		if held.reason == shoalv1.StoreUnavailableReason && len(premieres) > 0 {
			r.record(swarm, corev1.EventTypeWarning, held.reason, shorten("Reservations cannot be pre-loaded yet. "+held.message))
		}
		return ctrl.Result{RequeueAfter: r.pace.Recheck}, nil
	}
	if err != nil {
		return ctrl.Result{}, err
	}
	return ctrl.Result{RequeueAfter: r.pace.Resync}, nil
}
