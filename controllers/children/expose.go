package children

import (
	"cmp"
	"net"
	"strconv"
	"strings"

	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"
	networkingv1ac "k8s.io/client-go/applyconfigurations/networking/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

// Exposure is the objects by which viewers reach a Swarm or a MediaRouter.
type Exposure struct {
	// Name is that of the Service, the Ingress and the HTTPRoute.
	Name  string
	Given shoalv1.Expose

	family family
	role   Role
}

// SwarmExposure is the Swarm's base URL. It leads to the transmitters' public port alone.
func SwarmExposure(swarm *shoalv1.Swarm) Exposure {
	return Exposure{SwarmServiceName(swarm.Name), swarm.Spec.Expose.Expose, ofSwarm(swarm), Transmitter}
}

// RouterExposure is where a site's viewers reach its router.
func RouterExposure(router *shoalv1.MediaRouter) Exposure {
	return Exposure{Name(router.Name, Router), router.Spec.Expose, ofRouter(router), Router}
}

// Service is always made, since pods in the cluster use it too.
func (e Exposure) Service() *corev1ac.ServiceApplyConfiguration {
	service := e.family.exposedService(e.Name, e.role, e.Given.Service)
	if e.Given.HTTPRoute != nil {
		// Only then, since some load balancers refuse a protocol that they do not know.
		service.Spec.Ports[0].WithAppProtocol("kubernetes.io/ws")
	}
	return service
}

// Ingress needs expose.ingress.
func (e Exposure) Ingress() *networkingv1ac.IngressApplyConfiguration {
	given := e.Given.Ingress
	rule := networkingv1ac.IngressRule().WithHTTP(networkingv1ac.HTTPIngressRuleValue().WithPaths(
		networkingv1ac.HTTPIngressPath().WithPath("/").WithPathType(networkingv1.PathTypePrefix).WithBackend(
			networkingv1ac.IngressBackend().WithService(networkingv1ac.IngressServiceBackend().
				WithName(e.Name).WithPort(networkingv1ac.ServiceBackendPort().WithNumber(exposedPort))))))
	if given.Host != "" {
		rule.WithHost(string(given.Host))
	}
	spec := networkingv1ac.IngressSpec().WithRules(rule)
	if given.ClassName != "" {
		spec.WithIngressClassName(string(given.ClassName))
	}
	if given.TLS != nil {
		spec.WithTLS(networkingv1ac.IngressTLS().WithHosts(string(given.Host)))
		if secret := given.TLS.SecretRef; secret != nil {
			spec.TLS[0].WithSecretName(string(secret.Name))
		}
	}
	return networkingv1ac.Ingress(e.Name, e.family.owner.GetNamespace()).
		WithLabels(e.family.labels(e.role)).WithOwnerReferences(e.family.reference()).
		WithAnnotations(webSocketAnnotations(e.Name)).WithAnnotations(given.Annotations).
		WithSpec(spec)
}

// webSocketAnnotations are for the controllers that pass no WebSocket unasked, or cut a quiet one after a minute.
func webSocketAnnotations(service string) map[string]string {
	return map[string]string{
		"nginx.ingress.kubernetes.io/proxy-read-timeout": "3600",
		"nginx.ingress.kubernetes.io/proxy-send-timeout": "3600",
		"nginx.org/websocket-services":                   service,
		"projectcontour.io/websocket-routes":             "/",
	}
}

// ServiceURL is empty while a load balancer has no address.
func ServiceURL(service *corev1.Service) string {
	if service.Spec.Type == corev1.ServiceTypeLoadBalancer {
		return baseURL(false, loadBalancerHost(service), 0)
	}
	return baseURL(false, host(service.Name, service.Namespace), 0)
}

// IngressURL is empty while an Ingress that has no host has no address.
func IngressURL(given *shoalv1.ExposedIngress, ingress *networkingv1.Ingress) string {
	address := string(given.Host)
	for _, balancer := range ingress.Status.LoadBalancer.Ingress {
		address = cmp.Or(address, balancer.Hostname, balancer.IP)
	}
	return baseURL(given.TLS != nil, address, 0)
}

// baseURL leaves out a port that is 0 or the scheme's own. It is empty if the host is.
func baseURL(secure bool, host string, port int32) string {
	if host == "" {
		return ""
	}
	scheme, usual := "http://", int32(80)
	if secure {
		scheme, usual = "https://", 443
	}
	address := net.JoinHostPort(host, strconv.Itoa(int(cmp.Or(port, usual))))
	return scheme + strings.TrimSuffix(address, ":"+strconv.Itoa(int(usual)))
}
