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

	lru "github.com/hashicorp/golang-lru/v2"
	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/rest"
	"k8s.io/client-go/tools/events"
	"k8s.io/client-go/util/workqueue"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller"
	gatewayv1 "sigs.k8s.io/gateway-api/apis/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
)

// The rules from which the manager's role is generated.
// +kubebuilder:rbac:groups=shoal.video,resources=mediarouters,verbs=get;list;watch
// +kubebuilder:rbac:groups=shoal.video,resources=swarms;videochannels,verbs=get;list;watch;patch
// +kubebuilder:rbac:groups=shoal.video,resources=swarms/status;videochannels/status;mediarouters/status,verbs=update
// +kubebuilder:rbac:groups=shoal.video,resources=swarms/finalizers;videochannels/finalizers;mediarouters/finalizers,verbs=update
// +kubebuilder:rbac:groups=apps,resources=deployments,verbs=get;list;watch;create;patch;delete
// +kubebuilder:rbac:groups=batch,resources=jobs,verbs=get;list;watch;create;patch;delete
// +kubebuilder:rbac:groups="",resources=services,verbs=get;list;watch;create;patch;delete
// +kubebuilder:rbac:groups="",resources=persistentvolumeclaims,verbs=get;list;watch;create;patch;delete
// +kubebuilder:rbac:groups="",resources=pods,verbs=list;watch
// +kubebuilder:rbac:groups="",resources=namespaces,verbs=get
// +kubebuilder:rbac:groups="",resources=secrets,verbs=get;create;patch;delete
// +kubebuilder:rbac:groups=policy,resources=poddisruptionbudgets,verbs=get;list;watch;create;patch;delete
// +kubebuilder:rbac:groups=networking.k8s.io,resources=ingresses;networkpolicies,verbs=get;list;watch;create;patch;delete
// +kubebuilder:rbac:groups=gateway.networking.k8s.io,resources=httproutes,verbs=get;list;watch;create;patch;delete
// +kubebuilder:rbac:groups=gateway.networking.k8s.io,resources=gateways,verbs=get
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
	// Namespace is where the manager's pods run, which NetworkPolicies admit. The default is shoal-system.
	Namespace string
	// Watched are the namespaces that are served. With none, all are.
	Watched []string
	// Dial, if set, connects to the Services of Swarms.
	Dial func(ctx context.Context, network, address string) (net.Conn, error)
	// Pace, if set, replaces the default intervals.
	Pace Pace
}

// Pace holds the intervals at which the controllers act unprompted.
type Pace struct {
	// Poll is how often trackers, the progress of a Job and the head of a stream are read.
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
	// Overdue is how long a stream that has not ended may go without a new piece before it counts as interrupted.
	Overdue time.Duration
}

var defaultPace = Pace{
	Poll:         3 * time.Second,
	SwarmFigures: 5 * time.Second,
	Figures:      10 * time.Second,
	Recheck:      10 * time.Second,
	Resync:       10 * time.Minute,
	KeepJob:      10 * time.Minute,
	Overdue:      20 * time.Second,
}

// operator is what the three reconcilers share.
type operator struct {
	// client reads from the cache, which holds only our own children, and live from the API server.
	client    client.Client
	live      client.Reader
	events    events.EventRecorder
	http      *http.Client
	audience  *audience
	gateways  *gatewayAPI
	namespace string
	images    children.Images
	pace      Pace

	// written has the version of each object as it was last written.
	written  *lru.Cache[types.UID, string]
	attempts *lru.Cache[string, attempt]
	answers  *lru.Cache[question, answer]
}

// NewManager returns a manager with the three controllers. It sets the scheme and the cache's filters.
func NewManager(ctx context.Context, config *rest.Config, managerOptions ctrl.Options, options Options) (ctrl.Manager, error) {
	scheme := runtime.NewScheme()
	kinds := runtime.NewSchemeBuilder(corev1.AddToScheme, appsv1.AddToScheme, batchv1.AddToScheme,
		networkingv1.AddToScheme, policyv1.AddToScheme, gatewayv1.Install, shoalv1.AddToScheme)
	if err := kinds.AddToScheme(scheme); err != nil {
		return nil, err
	}
	managerOptions.Scheme = scheme
	managerOptions.Client.FieldOwner = managerName
	managerOptions.Client.Cache = &client.CacheOptions{DisableFor: []client.Object{&corev1.Secret{}}}
	filterCache(&managerOptions.Cache, options.Watched)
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
		images:    options.Images,
		pace:      cmp.Or(options.Pace, defaultPace),
		gateways:  newGatewayAPI(manager),
		namespace: cmp.Or(options.Namespace, "shoal-system"),
		written:   newRecent[types.UID, string](),
		attempts:  newRecent[string, attempt](),
		answers:   newRecent[question, answer](),
	}
	o.audience = newAudience(o.http, o.pace.Poll)
	err = errors.Join(
		manager.Add(o.audience),
		manager.Add(exporter{o}),
		(&preloadReconciler{operator: o}).setUp(manager),
		(&swarmReconciler{operator: o}).setUp(manager),
		(&channelReconciler{operator: o}).setUp(ctx, manager),
		(&routerReconciler{operator: o}).setUp(ctx, manager),
	)
	if err != nil {
		return nil, fmt.Errorf("cannot set up the controllers: %w", err)
	}
	return manager, nil
}

// filterCache has the cache hold our three kinds, and of any other only what has our label.
// It drops the parts that no reconciler reads.
func filterCache(options *cache.Options, namespaces []string) {
	for _, namespace := range namespaces {
		if options.DefaultNamespaces == nil {
			options.DefaultNamespaces = map[string]cache.Config{}
		}
		options.DefaultNamespaces[namespace] = cache.Config{}
	}
	options.DefaultLabelSelector = labels.SelectorFromSet(labels.Set{children.ManagedByLabel: children.ManagedBy})
	stripped := cache.TransformStripManagedFields()
	lean := func(object any) (any, error) {
		switch child := object.(type) {
		case *corev1.Pod:
			child.Spec = corev1.PodSpec{}
		case *batchv1.Job:
			child.Spec = batchv1.JobSpec{}
		}
		return stripped(object)
	}
	options.ByObject = map[client.Object]cache.ByObject{
		&shoalv1.Swarm{}:                {Label: labels.Everything(), Transform: lean},
		&shoalv1.VideoChannel{}:         {Label: labels.Everything(), Transform: lean},
		&shoalv1.MediaRouter{}:          {Label: labels.Everything(), Transform: lean},
		&corev1.PersistentVolumeClaim{}: {Transform: lean},
		&batchv1.Job{}:                  {Transform: lean},
		&corev1.Pod{}:                   {Transform: lean},
	}
}

func (o *operator) controllerOptions() controller.Options {
	return controller.Options{
		MaxConcurrentReconciles: workers,
		RateLimiter:             workqueue.NewTypedItemExponentialFailureRateLimiter[ctrl.Request](o.pace.Poll/30, 3*o.pace.Recheck),
	}
}
