package controllers

import (
	"context"
	"errors"
	"slices"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	appsv1ac "k8s.io/client-go/applyconfigurations/apps/v1"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/source"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
	"github.com/shoalvideo/shoal/internal/stats"
)

type routerReconciler struct {
	*operator
	mesh *meshReconciler
	// reports has each router's last word of the mesh, which stands while the trackers are silent.
	reports memory[*stats.Mesh]
}

func (r *routerReconciler) setUp(ctx context.Context, manager ctrl.Manager) error {
	err := manager.GetFieldIndexer().IndexField(ctx, &shoalv1.MediaRouter{}, swarmIndex, func(o client.Object) []string {
		return []string{string(o.(*shoalv1.MediaRouter).Spec.SwarmRef.Name)}
	})
	r.mesh = &meshReconciler{operator: r.operator}
	if err = errors.Join(err, r.mesh.setUp(ctx, manager)); err != nil {
		return err
	}
	return r.watchExposure(ctrl.NewControllerManagedBy(manager), &shoalv1.MediaRouter{}).
		For(&shoalv1.MediaRouter{}, builder.WithPredicates(specChanged)).
		Owns(&appsv1.Deployment{}).
		Watches(&shoalv1.Swarm{}, r.dependants(&shoalv1.MediaRouterList{}), builder.WithPredicates(swarmChanged)).
		WatchesRawSource(source.Channel(r.mesh.changed, &handler.EnqueueRequestForObject{})).
		WatchesRawSource(r.audience.source(func(q queue, swarm types.NamespacedName, before, now stats.Swarm) {
			wakeChanged(q, swarm.Namespace, r.pace.Figures, figuresOfRouters(before), figuresOfRouters(now))
		})).
		WithOptions(r.controllerOptions()).
		Complete(r)
}

func (r *routerReconciler) Reconcile(ctx context.Context, request ctrl.Request) (ctrl.Result, error) {
	router := &shoalv1.MediaRouter{}
	if err := r.get(ctx, request.NamespacedName, router); err != nil || router.DeletionTimestamp != nil {
		r.reports.forget(request.NamespacedName)
		return ctrl.Result{}, client.IgnoreNotFound(err)
	}
	before := router.DeepCopy()
	err := r.reconcile(ctx, router)
	report := r.reports.of(router)
	if disproves(err) {
		// The figures were those of a router that no longer reports.
		showRouterFigures(router, stats.Router{})
		*report = &stats.Mesh{}
	}
	// A new manager leaves the status of a ready router as it is, until it has heard from the trackers.
	if view, seen := r.mesh.viewOf(router); seen && *report != nil {
		showMesh(router, view, **report)
	} else if seen && !holds(router, shoalv1.ReadyCondition) {
		showMesh(router, view, stats.Mesh{})
	}
	// A change of the Swarm's tokens is not watched.
	outcome := ready{reason: shoalv1.AvailableReason, message: "Serving at " + router.Status.URL, again: 3 * r.pace.Recheck}
	return r.conclude(ctx, before, router, outcome, err)
}

func (r *routerReconciler) reconcile(ctx context.Context, router *shoalv1.MediaRouter) error {
	var exposeErr error
	if router.Spec.External {
		router.Status.URL, exposeErr = children.ExternalURL(router), r.removeChildren(ctx, router)
	} else {
		exposeErr = r.expose(ctx, router, children.RouterExposure(router), &router.Status.URL)
	}
	swarm, err := swarmOf(ctx, r.client, router, router.Spec.SwarmRef)
	if err != nil {
		return err
	}
	if swarm == nil {
		showMesh(router, routerView{}, stats.Mesh{})
		return worst(swarmNotFound(router.Spec.SwarmRef), exposeErr)
	}
	if !router.Spec.External && router.Status.URL != "" {
		err = r.runPod(ctx, router, swarm)
	}
	if err = worst(exposeErr, err); err != nil {
		return err
	}
	return r.observe(router, swarm)
}

// removeChildren is for a router that has moved out of the cluster.
func (r *routerReconciler) removeChildren(ctx context.Context, router *shoalv1.MediaRouter) error {
	exposure := children.RouterExposure(router)
	_, ingressErr := r.exposeIngress(ctx, router, exposure)
	_, routeErr := r.exposeRoute(ctx, router, exposure)
	return worst(ingressErr, routeErr,
		r.prune(ctx, router, exposure.Name, &corev1.Service{}),
		r.prune(ctx, router, children.Name(router.Name, children.Router), &appsv1.Deployment{}))
}

func (r *routerReconciler) runPod(ctx context.Context, router *shoalv1.MediaRouter, swarm *shoalv1.Swarm) error {
	if err := r.checkClaim(ctx, router); err != nil {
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
	return r.checkRollout(ctx, router, deployment, 1)
}

// checkClaim keeps a cache off the volume that holds a Swarm's video.
func (r *routerReconciler) checkClaim(ctx context.Context, router *shoalv1.MediaRouter) error {
	name := router.Spec.Cache.ClaimName
	if name == "" {
		return nil
	}
	claim, err := r.lookUp(ctx, router, "PersistentVolumeClaim", name)
	if err == nil && claim.GetLabels()[children.ManagedByLabel] == children.ManagedBy {
		return stalling(shoalv1.ReferenceForbiddenReason, "PersistentVolumeClaim %s holds a Swarm's video: give the cache a claim of its own", name)
	}
	return err
}

// observe copies the router's figures. It is not ready until the trackers send viewers to it.
func (r *routerReconciler) observe(router *shoalv1.MediaRouter, swarm *shoalv1.Swarm) error {
	unknown := waiting(shoalv1.ProgressingReason, "The trackers of Swarm %s have not heard from the router", swarm.Name).retryIn(r.pace.Poll)
	if router.Spec.External {
		unknown.message += ": with the key router of Secret " + children.Name(swarm.Name, children.Tokens) +
			" in SHOAL_ROUTER_TOKEN, run shoal router --managed --name " + router.Name
	}
	report := r.audience.latest(client.ObjectKeyFromObject(swarm)).report
	if report == nil {
		return undecidedError{unknown}
	}
	if i := slices.IndexFunc(report.Routers, func(heard stats.Router) bool {
		return heard.Name == router.Name && strings.TrimRight(heard.URL, "/") == router.Status.URL
	}); i >= 0 {
		showRouterFigures(router, report.Routers[i])
		*r.reports.of(router) = new(report.Routers[i].Mesh)
		return nil
	}
	if !report.Complete {
		return undecidedError{unknown}
	}
	return unknown
}
