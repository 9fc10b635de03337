package controllers

import (
	"context"
	"fmt"
	"sync"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/utils/ptr"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/source"
	gatewayv1 "sigs.k8s.io/gateway-api/apis/v1"
	gatewayv1ac "sigs.k8s.io/gateway-api/applyconfiguration/apis/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
)

// gatewayAPI finds out whether the cluster has HTTPRoutes, and watches them from then on.
// It is safe for concurrent use.
type gatewayAPI struct {
	manager ctrl.Manager
	// found is closed once the kind has been seen.
	found chan struct{}

	mu    sync.Mutex
	asked time.Time
}

func newGatewayAPI(manager ctrl.Manager) *gatewayAPI {
	return &gatewayAPI{manager: manager, found: make(chan struct{})}
}

// present asks the API server, unless it has said yes, or has said no within maxAge.
func (g *gatewayAPI) present(maxAge time.Duration) (bool, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	select {
	case <-g.found:
		return true, nil
	default:
	}
	if !g.asked.IsZero() && time.Since(g.asked) < maxAge {
		return false, nil
	}
	_, err := g.manager.GetRESTMapper().RESTMapping(schema.GroupKind{Group: gatewayv1.GroupName, Kind: "HTTPRoute"}, gatewayv1.GroupVersion.Version)
	if err != nil && !meta.IsNoMatchError(err) {
		return false, fmt.Errorf("cannot look for the Gateway API: %w", err)
	}
	g.asked = time.Now()
	if err == nil {
		close(g.found)
	}
	return err == nil, nil
}

// source queues the owners of HTTPRoutes, once there is such a kind.
func (g *gatewayAPI) source(owner resource) source.Source {
	owners := handler.EnqueueRequestForOwner(g.manager.GetScheme(), g.manager.GetRESTMapper(), owner, handler.OnlyControllerOwner())
	routes := source.Kind[client.Object](g.manager.GetCache(), &gatewayv1.HTTPRoute{}, owners)
	return source.Func(func(ctx context.Context, q queue) error {
		go func() {
			select {
			case <-ctx.Done():
			case <-g.found:
				if err := routes.Start(ctx, q); err != nil {
					ctrl.LoggerFrom(ctx).Error(err, "Cannot watch HTTPRoutes")
				}
			}
		}()
		return nil
	})
}

func (o *operator) exposeRoute(ctx context.Context, owner resource, e children.Exposure) (string, error) {
	if e.Given.HTTPRoute == nil {
		// A route of ours is older than this manager, or was made by it. So asking once is enough.
		if present, err := o.gateways.present(never); !present {
			return "", err
		}
		return "", o.prune(ctx, owner, e.Name, &gatewayv1.HTTPRoute{})
	}
	absent := stalling(shoalv1.GatewayAPIMissingReason,
		"The cluster has no HTTPRoute of %s: install the Gateway API, or remove expose.httpRoute", gatewayv1.GroupVersion).retryIn(o.pace.Recheck)
	if present, err := o.gateways.present(o.pace.Recheck); err != nil {
		return "", err
	} else if !present {
		return "", absent
	}
	route, err := apply(ctx, o, e.Route(), gatewayv1ac.ExtractHTTPRoute)
	if apierrors.IsNotFound(err) {
		return "", absent
	}
	if err != nil {
		return "", err
	}
	var url string
	if e.Given.PublicURL == "" {
		url, err = o.routeURL(ctx, owner, e)
	}
	return url, worst(err, checkRoute(route, e))
}

// routeURL reads the Gateway, which is not watched: it may be in a namespace that is not ours.
func (o *operator) routeURL(ctx context.Context, owner resource, e children.Exposure) (string, error) {
	key := e.GatewayKey()
	return recall(o, owner, "gateway", func() (string, error) {
		gateway := &gatewayv1.Gateway{}
		switch err := o.live.Get(ctx, key, gateway); {
		case apierrors.IsNotFound(err):
			return "", o.missing(owner, fmt.Sprintf("Gateway %s does not exist", key))
		case apierrors.IsForbidden(err):
			return "", stalling(shoalv1.RouteRejectedReason,
				"The manager may not read Gateway %s to find the URL: set expose.publicURL", key).retryIn(o.pace.Recheck)
		case err != nil:
			return "", err
		}
		namespace, err := o.namespaceOf(ctx, owner)
		if err != nil {
			return "", err
		}
		url, err := e.RouteURL(gateway, namespace.Labels)
		if err != nil {
			return "", stalling(shoalv1.RouteRejectedReason, "Gateway %s %v", key, err).retryIn(o.pace.Recheck)
		}
		if url == "" {
			return "", waiting(shoalv1.ProgressingReason, "Gateway %s has no address yet", key).retryIn(o.pace.Recheck)
		}
		return url, nil
	})
}

// checkRoute returns what the Gateway's controller has against the route as it is now.
func checkRoute(route *gatewayv1.HTTPRoute, e children.Exposure) error {
	gateway := e.GatewayKey()
	for _, parent := range route.Status.Parents {
		ref := parent.ParentRef
		if string(ref.Name) != gateway.Name || string(ptr.Deref(ref.Namespace, gatewayv1.Namespace(route.Namespace))) != gateway.Namespace {
			continue
		}
		accepted := false
		for _, condition := range parent.Conditions {
			kind := gatewayv1.RouteConditionType(condition.Type)
			switch {
			case condition.ObservedGeneration != 0 && condition.ObservedGeneration < route.Generation:
			case kind != gatewayv1.RouteConditionAccepted && kind != gatewayv1.RouteConditionResolvedRefs:
			case condition.Status == metav1.ConditionFalse && condition.Reason != string(gatewayv1.RouteReasonPending):
				return stalling(shoalv1.RouteRejectedReason, "Gateway %s does not take HTTPRoute %s: %s: %s",
					gateway, route.Name, condition.Reason, condition.Message)
			case condition.Status == metav1.ConditionTrue && kind == gatewayv1.RouteConditionAccepted:
				accepted = true
			}
		}
		if accepted {
			return nil
		}
	}
	return waiting(shoalv1.ProgressingReason, "Gateway %s has not accepted HTTPRoute %s yet", gateway, route.Name)
}
