package children

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/utils/ptr"
	gatewayv1 "sigs.k8s.io/gateway-api/apis/v1"
	gatewayv1ac "sigs.k8s.io/gateway-api/applyconfiguration/apis/v1"
)

// GatewayKey needs expose.httpRoute, as all in this file do.
func (e Exposure) GatewayKey() types.NamespacedName {
	ref := e.Given.HTTPRoute.GatewayRef
	return types.NamespacedName{Namespace: cmp.Or(string(ref.Namespace), e.family.owner.GetNamespace()), Name: string(ref.Name)}
}

// Route spells out every default. Its lists are atomic, so one that the API server filled in would look like an edit.
func (e Exposure) Route() *gatewayv1ac.HTTPRouteApplyConfiguration {
	given, gateway := e.Given.HTTPRoute, e.GatewayKey()
	parent := gatewayv1ac.ParentReference().WithGroup(gatewayv1.GroupName).WithKind("Gateway").
		WithNamespace(gatewayv1.Namespace(gateway.Namespace)).WithName(gatewayv1.ObjectName(gateway.Name))
	if section := given.GatewayRef.SectionName; section != "" {
		parent.WithSectionName(gatewayv1.SectionName(section))
	}
	spec := gatewayv1ac.HTTPRouteSpec().WithParentRefs(parent).WithRules(gatewayv1ac.HTTPRouteRule().
		WithMatches(gatewayv1ac.HTTPRouteMatch().WithPath(gatewayv1ac.HTTPPathMatch().WithType(gatewayv1.PathMatchPathPrefix).WithValue("/"))).
		// None: a Gateway's default would cut WebSockets, and segments on a slow link.
		WithTimeouts(gatewayv1ac.HTTPRouteTimeouts().WithRequest("0s")).
		WithBackendRefs(gatewayv1ac.HTTPBackendRef().WithGroup("").WithKind("Service").
			WithName(gatewayv1.ObjectName(e.Name)).WithPort(exposedPort).WithWeight(1)))
	if given.Host != "" {
		spec.WithHostnames(gatewayv1.Hostname(given.Host))
	}
	return gatewayv1ac.HTTPRoute(e.Name, e.family.owner.GetNamespace()).
		WithLabels(e.family.labels(e.role)).WithOwnerReferences(e.family.reference()).
		WithAnnotations(given.Annotations).WithSpec(spec)
}

// RouteURL is that of a listener which takes the route, with HTTPS if any has it. It is empty
// while it depends on an address that the Gateway does not have yet.
func (e Exposure) RouteURL(gateway *gatewayv1.Gateway, namespaceLabels labels.Set) (string, error) {
	host := string(e.Given.HTTPRoute.Host)
	listeners := slices.DeleteFunc(slices.Clone(gateway.Spec.Listeners), func(l gatewayv1.Listener) bool {
		return !e.fits(l) || !e.admitted(ptr.Deref(l.AllowedRoutes, gatewayv1.AllowedRoutes{}), namespaceLabels)
	})
	if len(listeners) == 0 {
		return "", errors.New("has no HTTP or HTTPS listener for the route's host, section and namespace")
	}
	if host == "" {
		listeners = slices.DeleteFunc(listeners, func(l gatewayv1.Listener) bool { return strings.HasPrefix(hostOf(l), "*") })
	}
	if len(listeners) == 0 {
		return "", errors.New("listens only on wildcard names: set expose.httpRoute.host")
	}
	best := listeners[max(0, slices.IndexFunc(listeners, secure))]
	host = cmp.Or(host, hostOf(best))
	for _, address := range gateway.Status.Addresses {
		if kind := ptr.Deref(address.Type, gatewayv1.IPAddressType); kind == gatewayv1.IPAddressType || kind == gatewayv1.HostnameAddressType {
			host = cmp.Or(host, address.Value)
		}
	}
	return baseURL(secure(best), host, best.Port), nil
}

func (e Exposure) fits(l gatewayv1.Listener) bool {
	host, section := string(e.Given.HTTPRoute.Host), string(e.Given.HTTPRoute.GatewayRef.SectionName)
	domain, wildcard := strings.CutPrefix(hostOf(l), "*")
	return (l.Protocol == gatewayv1.HTTPProtocolType || secure(l)) &&
		(section == "" || section == string(l.Name)) &&
		(host == "" || domain == "" || host == domain || wildcard && strings.HasSuffix(host, domain))
}

func (e Exposure) admitted(allowed gatewayv1.AllowedRoutes, namespaceLabels labels.Set) bool {
	if len(allowed.Kinds) > 0 && !slices.ContainsFunc(allowed.Kinds, func(k gatewayv1.RouteGroupKind) bool { return k.Kind == "HTTPRoute" }) {
		return false
	}
	namespaces := ptr.Deref(allowed.Namespaces, gatewayv1.RouteNamespaces{})
	switch ptr.Deref(namespaces.From, gatewayv1.NamespacesFromSame) {
	case gatewayv1.NamespacesFromAll:
		return true
	case gatewayv1.NamespacesFromSelector:
		selector, err := metav1.LabelSelectorAsSelector(namespaces.Selector)
		return err == nil && selector.Matches(namespaceLabels)
	default:
		return e.GatewayKey().Namespace == e.family.owner.GetNamespace()
	}
}

func hostOf(l gatewayv1.Listener) string { return string(ptr.Deref(l.Hostname, "")) }

func secure(l gatewayv1.Listener) bool { return l.Protocol == gatewayv1.HTTPSProtocolType }
