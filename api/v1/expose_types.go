package v1

import corev1 "k8s.io/api/core/v1"

// Expose says how viewers reach a Swarm or a MediaRouter.
type Expose struct {
	// PublicURL is the base URL that viewers use, if a proxy, a CDN or a node port stands
	// in front. By default it is the address of the HTTPRoute, the Ingress or the Service.
	// +kubebuilder:validation:MaxLength=512
	// +kubebuilder:validation:XValidation:rule="self.matches('^https?://[^/?#@ ]+(/[^?# ]*)?$') && isURL(self)",message="must be an http:// or https:// URL with no credentials, query or fragment"
	// +optional
	PublicURL string `json:"publicURL,omitempty"`

	// Service shapes the Service, which listens on port 80.
	// +kubebuilder:default={}
	// +optional
	Service ExposedService `json:"service,omitzero"`

	// Ingress, even if empty, makes an Ingress that leads to the Service.
	// +optional
	Ingress *ExposedIngress `json:"ingress,omitempty"`

	// HTTPRoute makes a route from a Gateway to the Service. The cluster must have the Gateway API.
	// +optional
	HTTPRoute *ExposedRoute `json:"httpRoute,omitempty"`
}

// SwarmExpose says how viewers reach a Swarm.
type SwarmExpose struct {
	Expose `json:",inline"`

	// TrustedProxies are the CIDR prefixes of the proxies in front of the Swarm. Only they are
	// believed about a viewer's address, which the subnets of MediaRouters are matched against.
	// +kubebuilder:validation:MaxItems=256
	// +kubebuilder:validation:items:MaxLength=49
	// +kubebuilder:validation:items:XValidation:rule="isCIDR(self)",message="must be a CIDR prefix, such as 10.244.0.0/16 or fd00:10::/64"
	// +listType=set
	// +optional
	TrustedProxies []string `json:"trustedProxies,omitempty"`
}

// ExposedService shapes the Service that viewers reach.
// +kubebuilder:validation:XValidation:rule="!has(self.nodePort) || self.type != 'ClusterIP'",message="nodePort needs type NodePort or LoadBalancer"
// +kubebuilder:validation:XValidation:rule="!has(self.externalTrafficPolicy) || self.type != 'ClusterIP'",message="externalTrafficPolicy needs type NodePort or LoadBalancer"
// +kubebuilder:validation:XValidation:rule="!has(self.ipFamilies) || size(self.ipFamilies) < 2 || has(self.ipFamilyPolicy) && self.ipFamilyPolicy != 'SingleStack'",message="two ipFamilies need ipFamilyPolicy PreferDualStack or RequireDualStack"
type ExposedService struct {
	// Type of the Service.
	// +kubebuilder:validation:Enum=ClusterIP;NodePort;LoadBalancer
	// +kubebuilder:default=ClusterIP
	// +optional
	Type corev1.ServiceType `json:"type,omitempty"`

	// NodePort fixes the port on the nodes. By default Kubernetes picks one.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=65535
	// +optional
	NodePort int32 `json:"nodePort,omitempty"`

	// ExternalTrafficPolicy Local keeps viewers' own addresses, which the subnets of
	// MediaRouters are matched against. The default is Cluster.
	// +kubebuilder:validation:Enum=Cluster;Local
	// +optional
	ExternalTrafficPolicy corev1.ServiceExternalTrafficPolicy `json:"externalTrafficPolicy,omitempty"`

	// IPFamilyPolicy asks for an address of one family, which is the default, or of both.
	// +kubebuilder:validation:Enum=SingleStack;PreferDualStack;RequireDualStack
	// +optional
	IPFamilyPolicy corev1.IPFamilyPolicy `json:"ipFamilyPolicy,omitempty"`

	// IPFamilies are IPv4 and IPv6, in order. The default is the cluster's. To change the first, delete the Service.
	// +kubebuilder:validation:MaxItems=2
	// +kubebuilder:validation:items:Enum=IPv4;IPv6
	// +listType=set
	// +optional
	IPFamilies []corev1.IPFamily `json:"ipFamilies,omitempty"`

	// Annotations are put on the Service, for instance to configure a load balancer.
	// +optional
	Annotations map[string]string `json:"annotations,omitempty"`
}

// Hostname is a DNS name in lower case, with no wildcard.
// +kubebuilder:validation:MaxLength=253
// +kubebuilder:validation:XValidation:rule="self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$') && !isIP(self)",message="must be a DNS name in lower case, with no scheme, port or wildcard, and not an IP address"
type Hostname string

// NamespaceName is the name of a namespace.
// +kubebuilder:validation:MaxLength=63
// +kubebuilder:validation:Pattern=`^[a-z0-9]([-a-z0-9]*[a-z0-9])?$`
type NamespaceName string

// ExposedIngress shapes the Ingress that viewers reach.
// ---
// A struct whose presence is a switch is atomic: server-side apply could otherwise not empty it and keep it.
// +kubebuilder:validation:XValidation:rule="!has(self.tls) || has(self.host)",message="tls needs host"
// +structType=atomic
type ExposedIngress struct {
	// Host is the name that viewers use. Without it, the Ingress takes every request to its address.
	// +optional
	Host Hostname `json:"host,omitempty"`

	// ClassName names the IngressClass. The default is the cluster's.
	// +optional
	ClassName ObjectName `json:"className,omitempty"`

	// TLS, even if empty, serves the host over HTTPS.
	// +optional
	TLS *IngressTLS `json:"tls,omitempty"`

	// Annotations are put on the Ingress, over those by which common controllers pass WebSockets.
	// +optional
	Annotations map[string]string `json:"annotations,omitempty"`
}

// IngressTLS says where an Ingress's certificate is.
type IngressTLS struct {
	// SecretRef names a Secret of type kubernetes.io/tls. Without it, the controller picks the certificate.
	// +optional
	SecretRef *SecretReference `json:"secretRef,omitempty"`
}

// ExposedRoute shapes the HTTPRoute that viewers reach. TLS is set on the Gateway's listener.
type ExposedRoute struct {
	// GatewayRef names the Gateway.
	// +required
	GatewayRef GatewayReference `json:"gatewayRef"`

	// Host is the name that viewers use. The default is the listener's, or else the Gateway's address.
	// +optional
	Host Hostname `json:"host,omitempty"`

	// Annotations are put on the HTTPRoute.
	// +optional
	Annotations map[string]string `json:"annotations,omitempty"`
}

// GatewayReference names a Gateway.
type GatewayReference struct {
	// Name of the Gateway.
	// +required
	Name ObjectName `json:"name"`

	// Namespace of the Gateway. The default is the resource's own.
	// +optional
	Namespace NamespaceName `json:"namespace,omitempty"`

	// SectionName names one listener. By default the route is on all that admit it.
	// +optional
	SectionName ObjectName `json:"sectionName,omitempty"`
}

// NetworkPolicy closes the pods of a Swarm and of its MediaRouters to all that they have no need to hear from.
// +structType=atomic
type NetworkPolicy struct {
	// MonitoringNamespaces are those whose pods may reach the internal ports, to scrape metrics.
	// +kubebuilder:default={monitoring}
	// +kubebuilder:validation:MaxItems=16
	// +listType=set
	// +optional
	MonitoringNamespaces []NamespaceName `json:"monitoringNamespaces,omitzero"`
}
