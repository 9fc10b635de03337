package controllers

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"slices"
	"sync"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/event"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/predicate"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/router/plan"
	"github.com/shoalvideo/shoal/internal/store"
)

const (
	// neighborIndex finds routers by the names in their neighbors.
	neighborIndex = "neighbor"
	// maxPlacedTitles bounds the work of a placement, and the size of a plan and of a status.
	maxPlacedTitles = 256
)

// meshReconciler works out, for one Swarm at a time, all that a router's place depends on others for.
// It tells the routers through the store, and leaves a view of each for the routers' reconciler.
type meshReconciler struct {
	*operator
	plans  herald
	meshes memory[meshMemory]
	// changed takes each router whose view has changed.
	changed chan event.GenericEvent

	mu sync.Mutex
	// views has those of each Swarm's routers, by name. An inner map is never changed.
	views map[types.NamespacedName]map[string]routerView
}

type meshMemory struct {
	// titles is keyed by channel and by the revision in its status, so that each manifest is read once.
	titles map[plan.Title]meshTitle
	// told is the last mesh that the store took.
	told *plan.Mesh
}

// routerView is one router as seen from the whole Swarm.
type routerView struct {
	uid        types.UID
	generation int64
	links
	overlaps []string
	// shares is what the router has been told to keep, if that is known. untold says why it cannot be told anything new.
	shares []plan.Share
	known  bool
	untold obstacle
	// shortfall says what the router wants and cannot have.
	shortfall obstacle
}

func (r *meshReconciler) setUp(ctx context.Context, manager ctrl.Manager) error {
	r.changed, r.views = make(chan event.GenericEvent), map[types.NamespacedName]map[string]routerView{}
	err := manager.GetFieldIndexer().IndexField(ctx, &shoalv1.MediaRouter{}, neighborIndex, func(o client.Object) (names []string) {
		for _, name := range o.(*shoalv1.MediaRouter).Spec.Neighbors {
			names = append(names, string(name))
		}
		return names
	})
	if err != nil {
		return err
	}
	swarmOfChannel := func(_ context.Context, o client.Object) []ctrl.Request {
		return []ctrl.Request{{NamespacedName: keyIn(o.GetNamespace(), o.(*shoalv1.VideoChannel).Spec.SwarmRef.Name)}}
	}
	return ctrl.NewControllerManagedBy(manager).Named("mesh").
		For(&shoalv1.Swarm{}, builder.WithPredicates(swarmChanged)).
		Watches(&shoalv1.MediaRouter{}, handler.EnqueueRequestsFromMapFunc(r.swarmsAround),
			builder.WithPredicates(predicate.Or(specChanged, statusChanged(func(r *shoalv1.MediaRouter) string { return r.Status.URL })))).
		Watches(&shoalv1.VideoChannel{}, handler.EnqueueRequestsFromMapFunc(swarmOfChannel),
			builder.WithPredicates(predicate.Or(specChanged, predicate.LabelChangedPredicate{},
				statusChanged(func(c *shoalv1.VideoChannel) string { return c.Status.Revision })))).
		WithOptions(r.controllerOptions()).
		Complete(r)
}

func statusChanged[R client.Object](field func(R) string) predicate.Predicate {
	return predicate.Funcs{UpdateFunc: func(e event.UpdateEvent) bool { return field(e.ObjectOld.(R)) != field(e.ObjectNew.(R)) }}
}

// swarmsAround returns the router's own Swarm, and those of the routers that list it.
func (r *meshReconciler) swarmsAround(ctx context.Context, router client.Object) (requests []ctrl.Request) {
	for _, o := range append(r.indexed(ctx, &shoalv1.MediaRouterList{}, router.GetNamespace(), neighborIndex, router.GetName()), router) {
		requests = append(requests, ctrl.Request{NamespacedName: keyIn(o.GetNamespace(), o.(*shoalv1.MediaRouter).Spec.SwarmRef.Name)})
	}
	return requests
}

func (r *meshReconciler) Reconcile(ctx context.Context, request ctrl.Request) (ctrl.Result, error) {
	swarm := &shoalv1.Swarm{}
	err := r.client.Get(ctx, request.NamespacedName, swarm)
	if client.IgnoreNotFound(err) != nil {
		return ctrl.Result{}, err
	}
	if apierrors.IsNotFound(err) || swarm.DeletionTimestamp != nil {
		r.plans.forget(request.NamespacedName)
		r.meshes.forget(request.NamespacedName)
		r.publish(ctx, request.NamespacedName, nil)
		return ctrl.Result{}, nil
	}
	var all shoalv1.MediaRouterList
	if err := r.client.List(ctx, &all, client.InNamespace(swarm.Namespace), client.UnsafeDisableDeepCopy); err != nil {
		return ctrl.Result{}, err
	}
	m := newMesh(swarm.Name, all.Items)
	err = r.place(ctx, swarm, m)
	if ctx.Err() != nil {
		return ctrl.Result{}, nil //nolint:nilerr // The manager is stopping.
	}
	met, expected := errors.AsType[*obstacle](err)
	if err != nil && !expected {
		met = waiting(shoalv1.RetryingReason, "%v", err)
	}
	r.publish(ctx, request.NamespacedName, m.views(r.meshes.of(swarm).told, met))
	switch {
	case err == nil:
		return ctrl.Result{RequeueAfter: r.pace.Resync}, nil
	case expected:
		return ctrl.Result{RequeueAfter: met.again}, nil
	}
	return ctrl.Result{}, err
}

// place tells the routers nothing new unless every manifest could be read, or they would drop good replicas.
func (r *meshReconciler) place(ctx context.Context, swarm *shoalv1.Swarm, m *mesh) error {
	remembered := r.meshes.of(swarm)
	titles, err := r.measure(ctx, swarm, r.wanted(ctx, swarm, m), remembered)
	if err != nil {
		return err
	}
	planned := m.plan(titles, remembered.told)
	if err := r.plans.tell(ctx, r.operator, swarm, plan.Directive, planned); err != nil {
		return err
	}
	remembered.told = planned
	return nil
}

// wanted returns the published titles that some router with a link selects, the newest first.
func (r *meshReconciler) wanted(ctx context.Context, swarm *shoalv1.Swarm, m *mesh) (channels []*shoalv1.VideoChannel) {
	for _, o := range r.indexed(ctx, &shoalv1.VideoChannelList{}, swarm.Namespace, swarmIndex, swarm.Name) {
		channel := o.(*shoalv1.VideoChannel)
		selects := func(member *member) bool { return member.selector.Matches(labels.Set(channel.Labels)) }
		if !isLive(channel) && channel.Status.Revision != "" && channel.DeletionTimestamp == nil && slices.ContainsFunc(m.members, selects) {
			channels = append(channels, channel)
		}
	}
	slices.SortFunc(channels, func(a, b *shoalv1.VideoChannel) int {
		return cmp.Or(b.CreationTimestamp.Compare(a.CreationTimestamp.Time), cmp.Compare(a.Name, b.Name))
	})
	m.leftOut = channels[min(len(channels), maxPlacedTitles):]
	return channels[:len(channels)-len(m.leftOut)]
}

// measure reads the manifests that it has not seen.
func (r *meshReconciler) measure(ctx context.Context, swarm *shoalv1.Swarm, channels []*shoalv1.VideoChannel, remembered *meshMemory) ([]meshTitle, error) {
	videos, err := r.storeOf(swarm, children.SwarmTokens{})
	if err != nil {
		return nil, err
	}
	if remembered.titles == nil {
		remembered.titles = map[plan.Title]meshTitle{}
	}
	var titles []meshTitle
	current := map[plan.Title]meshTitle{}
	for _, channel := range channels {
		key := plan.Title{Channel: channel.Name, Revision: channel.Status.Revision}
		title, known := remembered.titles[key]
		if !known {
			title, err = readTitle(ctx, videos, channel.Name)
			if errors.Is(err, store.ErrNotFound) || errors.Is(err, catalog.ErrUnreadable) {
				continue // The channel's own status says so.
			}
			if err != nil {
				return nil, r.storeUnavailable(err)
			}
			remembered.titles[key] = title
		}
		current[key], title.labels = title, channel.Labels
		titles = append(titles, title)
	}
	remembered.titles = current
	return titles, nil
}

func readTitle(ctx context.Context, videos store.Store, channel string) (meshTitle, error) {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	m, err := catalog.Current(ctx, videos, channel)
	if err != nil {
		return meshTitle{}, err
	}
	return meshTitle{Title: plan.Title{Channel: channel, Revision: m.Revision}, sizes: partSizes(m)}, nil
}

func (r *meshReconciler) publish(ctx context.Context, swarm types.NamespacedName, views map[string]routerView) {
	r.mu.Lock()
	before := r.views[swarm]
	if r.views[swarm] = views; len(views) == 0 {
		delete(r.views, swarm)
	}
	r.mu.Unlock()
	for name, view := range views {
		if reflect.DeepEqual(view, before[name]) {
			continue
		}
		router := &shoalv1.MediaRouter{}
		router.Namespace, router.Name = swarm.Namespace, name
		select {
		case r.changed <- event.GenericEvent{Object: router}:
		case <-ctx.Done():
		}
	}
}

// viewOf reports false until the router's present spec has been seen.
func (r *meshReconciler) viewOf(router *shoalv1.MediaRouter) (routerView, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	view := r.views[keyIn(router.Namespace, router.Spec.SwarmRef.Name)][router.Name]
	return view, view.uid == router.UID && view.generation == router.Generation
}
