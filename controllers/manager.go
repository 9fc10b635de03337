// Package controllers reconciles Swarms, VideoChannels and MediaRouters.
package controllers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/events"
	"k8s.io/client-go/util/workqueue"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
)

// The rules from which the manager's role is generated.
// +kubebuilder:rbac:groups=shoal.video,resources=swarms;mediarouters,verbs=get;list;watch
// +kubebuilder:rbac:groups=shoal.video,resources=videochannels,verbs=get;list;watch;patch
// +kubebuilder:rbac:groups=shoal.video,resources=swarms/status;videochannels/status;mediarouters/status,verbs=update
// +kubebuilder:rbac:groups=shoal.video,resources=swarms/finalizers;videochannels/finalizers;mediarouters/finalizers,verbs=update
// +kubebuilder:rbac:groups=apps,resources=deployments,verbs=get;list;watch;create;patch;delete
// +kubebuilder:rbac:groups=batch,resources=jobs,verbs=get;list;watch;create;patch;delete
// +kubebuilder:rbac:groups="",resources=services,verbs=get;list;watch;create;patch;delete
// +kubebuilder:rbac:groups="",resources=persistentvolumeclaims,verbs=get;list;watch;create;patch
// +kubebuilder:rbac:groups="",resources=pods,verbs=list;watch
// +kubebuilder:rbac:groups="",resources=secrets,verbs=get;create;patch;delete
// +kubebuilder:rbac:groups=events.k8s.io,resources=events,verbs=create;patch

const (
	// managerName owns the fields that the operator sets, and reports its events.
	managerName = "shoal-manager"
	// workers is enough that a few stores which do not answer hold up nobody else.
	workers     = 16
	dialTimeout = 2 * time.Second
)

// Options configure the controllers.
type Options struct {
	Images children.Images
	// Dial, if set, connects to the Services of Swarms.
	Dial func(ctx context.Context, network, address string) (net.Conn, error)
	// Pace, if set, replaces the default intervals.
	Pace Pace
}

// Pace holds the intervals at which the controllers act unprompted.
type Pace struct {
	// Poll is how often trackers, and the progress of a Job, are read.
	Poll time.Duration
	// SwarmFigures and Figures are the least time between two writes of a status that differ
	// only in audience figures. Swarms are few, and their figures explain the scaling.
	SwarmFigures, Figures time.Duration
	// Recheck is how often something that is awaited but not watched is looked for.
	// A resource younger than this is not stalled by it, since the two may be applied together.
	Recheck time.Duration
	// Resync is how often a settled channel is compared with the store.
	Resync time.Duration
	// KeepJob is how long a Job that has done its work stays, with its logs.
	KeepJob time.Duration
}

var defaultPace = Pace{
	Poll:         3 * time.Second,
	SwarmFigures: 5 * time.Second,
	Figures:      10 * time.Second,
	Recheck:      10 * time.Second,
	Resync:       10 * time.Minute,
	KeepJob:      10 * time.Minute,
}

// operator is what the three reconcilers share.
type operator struct {
	// client reads from the cache, which holds only our own children, and live from the API server.
	client   client.Client
	live     client.Reader
	events   events.EventRecorder
	http     *http.Client
	audience *audience
	images   children.Images
	pace     Pace
}

// NewManager returns a manager with the three controllers. It sets the scheme and the cache's filters.
func NewManager(ctx context.Context, config *rest.Config, managerOptions ctrl.Options, options Options) (ctrl.Manager, error) {
	scheme := runtime.NewScheme()
	kinds := runtime.NewSchemeBuilder(corev1.AddToScheme, appsv1.AddToScheme, batchv1.AddToScheme, shoalv1.AddToScheme)
	if err := kinds.AddToScheme(scheme); err != nil {
		return nil, err
	}
	managerOptions.Scheme = scheme
	managerOptions.Client.FieldOwner = managerName
	managerOptions.Client.Cache = &client.CacheOptions{DisableFor: []client.Object{&corev1.Secret{}}}
	managerOptions.Cache.ByObject = cacheFilters()
	manager, err := ctrl.NewManager(config, managerOptions)
	if err != nil {
		return nil, fmt.Errorf("cannot make the manager: %w", err)
	}

	if options.Dial == nil {
		options.Dial = (&net.Dialer{Timeout: dialTimeout}).DialContext
	}
	o := &operator{
		client: manager.GetClient(),
		live:   manager.GetAPIReader(),
		events: manager.GetEventRecorder(managerName),
		// Swarms are inside the cluster, so no proxy is taken from the environment.
		http: &http.Client{Transport: &http.Transport{
			DialContext: options.Dial, MaxIdleConnsPerHost: workers, IdleConnTimeout: time.Minute,
		}},
		images: options.Images,
		pace:   cmp.Or(options.Pace, defaultPace),
	}
	o.audience = newAudience(o.http, o.pace.Poll)
	err = errors.Join(
		manager.Add(o.audience),
		(&swarmReconciler{operator: o}).setUp(manager),
		(&channelReconciler{operator: o}).setUp(ctx, manager),
		(&routerReconciler{operator: o}).setUp(ctx, manager),
	)
	if err != nil {
		return nil, fmt.Errorf("cannot set up the controllers: %w", err)
	}
	return manager, nil
}

func cacheFilters() map[client.Object]cache.ByObject {
	ours := labels.SelectorFromSet(labels.Set{children.ManagedByLabel: children.ManagedBy})
	lean := cache.TransformStripManagedFields()
	return map[client.Object]cache.ByObject{
		&appsv1.Deployment{}:            {Label: ours},
		&corev1.Service{}:               {Label: ours},
		&corev1.PersistentVolumeClaim{}: {Label: ours, Transform: lean},
		&batchv1.Job{}:                  {Label: ours, Transform: lean},
		&corev1.Pod{}: {Label: ours, Transform: func(object any) (any, error) {
			if pod, ok := object.(*corev1.Pod); ok {
				pod.Spec = corev1.PodSpec{}
			}
			return lean(object)
		}},
	}
}

func (o *operator) controllerOptions() controller.Options {
	return controller.Options{
		MaxConcurrentReconciles: workers,
		RateLimiter:             workqueue.NewTypedItemExponentialFailureRateLimiter[ctrl.Request](o.pace.Poll/30, 3*o.pace.Recheck),
	}
}
