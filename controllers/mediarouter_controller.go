package controllers

import (
	"context"
	"slices"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	appsv1ac "k8s.io/client-go/applyconfigurations/apps/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
	"github.com/shoalvideo/shoal/internal/stats"
)

type routerReconciler struct{ *operator }

type routerFigures struct {
	known, congested bool
	hitPercent       int32
}

func figuresOfRouters(report stats.Swarm) map[string]routerFigures {
	figures := map[string]routerFigures{}
	for _, router := range report.Routers {
		hits := float64(router.Requests-router.Fetches) / float64(max(1, router.Requests))
		figures[router.Name] = routerFigures{known: true, congested: router.Congested, hitPercent: percent(hits)}
	}
	return figures
}

func (r *routerReconciler) setUp(ctx context.Context, manager ctrl.Manager) error {
	err := manager.GetFieldIndexer().IndexField(ctx, &shoalv1.MediaRouter{}, swarmIndex, func(o client.Object) []string {
		return []string{string(o.(*shoalv1.MediaRouter).Spec.SwarmRef.Name)}
	})
	if err != nil {
		return err
	}
	return ctrl.NewControllerManagedBy(manager).
		For(&shoalv1.MediaRouter{}, builder.WithPredicates(specChanged)).
		Owns(&appsv1.Deployment{}).
		Owns(&corev1.Service{}).
		Watches(&shoalv1.Swarm{}, r.dependants(&shoalv1.MediaRouterList{}), builder.WithPredicates(swarmChanged)).
		WatchesRawSource(r.audience.source(func(q queue, swarm types.NamespacedName, before, now stats.Swarm) {
			wakeChanged(q, swarm.Namespace, r.pace.Figures, figuresOfRouters(before), figuresOfRouters(now))
		})).
		WithOptions(r.controllerOptions()).
		Complete(r)
}

func (r *routerReconciler) Reconcile(ctx context.Context, request ctrl.Request) (ctrl.Result, error) {
	router := &shoalv1.MediaRouter{}
	if err := r.live.Get(ctx, request.NamespacedName, router); err != nil || router.DeletionTimestamp != nil {
		return ctrl.Result{}, client.IgnoreNotFound(err)
	}
	before := router.DeepCopy()
	err := r.reconcile(ctx, router)
	if disproves(err) {
		// The figures were those of a pod that no longer reports.
		router.Status.Congested, router.Status.HitPercent = false, 0
	}
	// A change of the Swarm's tokens is not watched.
	outcome := ready{reason: shoalv1.AvailableReason, message: "Serving at " + router.Status.URL, again: 3 * r.pace.Recheck}
	return r.conclude(ctx, before, router, outcome, err)
}

func (r *routerReconciler) reconcile(ctx context.Context, router *shoalv1.MediaRouter) error {
	service, err := apply(ctx, r.operator, children.RouterService(router), corev1ac.ExtractService)
	if err != nil {
		return err
	}
	router.Status.URL = children.PublicURL(router.Spec.Expose, service)

	swarm, err := swarmOf(ctx, r.client, router, router.Spec.SwarmRef)
	if err != nil {
		return err
	}
	if swarm == nil {
		return swarmNotFound(router.Spec.SwarmRef)
	}
	if err := checkAddress(service, router.Status.URL); err != nil {
		return err
	}
	tokens, err := r.tokensOf(ctx, swarm)
	if err != nil {
		return err
	}
	gateway := children.Gateway{Router: router, Swarm: swarm, Images: r.images, Tokens: tokens, URL: router.Status.URL}
	deployment, err := apply(ctx, r.operator, gateway.Deployment(), appsv1ac.ExtractDeployment)
	if err != nil {
		return err
	}
	if err := r.checkRollout(ctx, router, deployment, 1); err != nil {
		return err
	}
	return r.observe(router, swarm)
}

// observe copies the router's figures. It is not ready until the trackers send viewers to it.
func (r *routerReconciler) observe(router *shoalv1.MediaRouter, swarm *shoalv1.Swarm) error {
	unknown := waiting(shoalv1.ProgressingReason, "The trackers of Swarm %s have not heard from the router", swarm.Name).retryIn(r.pace.Poll)
	report := r.audience.latest(client.ObjectKeyFromObject(swarm)).report
	if report == nil {
		return undecidedError{unknown}
	}
	if slices.ContainsFunc(report.Routers, func(heard stats.Router) bool {
		return heard.Name == router.Name && strings.TrimRight(heard.URL, "/") == router.Status.URL
	}) {
		figures := figuresOfRouters(*report)[router.Name]
		router.Status.Congested, router.Status.HitPercent = figures.congested, figures.hitPercent
		return nil
	}
	if !report.Complete {
		return undecidedError{unknown}
	}
	return unknown
}
