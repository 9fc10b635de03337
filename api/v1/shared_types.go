package v1

import (
	"strconv"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
)

// Decimal is a number in quotes, such as "0.8".
// +kubebuilder:validation:MaxLength=12
// +kubebuilder:validation:Pattern=`^[0-9]+(\.[0-9]+)?$`
type Decimal string

// Float returns the number. The schema admits nothing that would not parse.
func (d Decimal) Float() float64 {
	value, _ := strconv.ParseFloat(string(d), 64)
	return value
}

// ObjectName is the name of an object in the same namespace.
// +kubebuilder:validation:MaxLength=253
// +kubebuilder:validation:Pattern=`^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$`
type ObjectName string

// SwarmReference names a Swarm in the same namespace.
type SwarmReference struct {
	// Name of the Swarm.
	// +kubebuilder:default=default
	// +optional
	Name ObjectName `json:"name,omitempty"`
}

// SecretReference names a Secret in the same namespace.
type SecretReference struct {
	// Name of the Secret.
	// +required
	Name ObjectName `json:"name"`
}

// Resources are the compute resources of a role's container. CPU and memory that are
// named neither in requests nor in limits get a small request.
type Resources struct {
	// Requests is what the scheduler sets aside.
	// +optional
	Requests ResourceList `json:"requests,omitzero"`

	// Limits is the most that the container may use.
	// +optional
	Limits ResourceList `json:"limits,omitzero"`
}

// ResourceList gives an amount for each resource.
type ResourceList struct {
	// CPU in cores.
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:MaxLength=24
	// +kubebuilder:validation:XValidation:rule="string(self).matches('^[0-9.]+([A-Za-z]{0,2}|e[0-9]{1,2})$')",message="must be a quantity, such as 500m or 1Gi"
	// +optional
	CPU *resource.Quantity `json:"cpu,omitempty"`

	// Memory in bytes.
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:MaxLength=24
	// +kubebuilder:validation:XValidation:rule="string(self).matches('^[0-9.]+([A-Za-z]{0,2}|e[0-9]{1,2})$')",message="must be a quantity, such as 500m or 1Gi"
	// +optional
	Memory *resource.Quantity `json:"memory,omitempty"`

	// EphemeralStorage is space on the node's disk, in bytes.
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:MaxLength=24
	// +kubebuilder:validation:XValidation:rule="string(self).matches('^[0-9.]+([A-Za-z]{0,2}|e[0-9]{1,2})$')",message="must be a quantity, such as 500m or 1Gi"
	// +optional
	EphemeralStorage *resource.Quantity `json:"ephemeral-storage,omitempty"`
}

// Bucket says where an S3 bucket is and how to sign in to it.
type Bucket struct {
	// Endpoint is the URL of the S3 service, with no path. The default is Amazon S3.
	// +kubebuilder:validation:MaxLength=512
	// +kubebuilder:validation:XValidation:rule="self.matches('^https?://[^/?#@ ]+/?$') && isURL(self)",message="must be http:// or https:// and a host, with no path or credentials"
	// +optional
	Endpoint string `json:"endpoint,omitempty"`

	// Bucket is the name of a bucket that exists.
	// +kubebuilder:validation:Pattern=`^[A-Za-z0-9][-A-Za-z0-9_.]{1,61}[A-Za-z0-9]$`
	// +required
	Bucket string `json:"bucket"`

	// Region of the bucket. By default the service is asked.
	// +kubebuilder:validation:Pattern=`^[-A-Za-z0-9_]{1,64}$`
	// +optional
	Region string `json:"region,omitempty"`

	// Addressing puts the bucket's name in the path (Path) or in the host name (Virtual).
	// Auto chooses by the endpoint.
	// +kubebuilder:validation:Enum=Auto;Path;Virtual
	// +kubebuilder:default=Auto
	// +optional
	Addressing string `json:"addressing,omitempty"`

	// SecretRef names a Secret with the keys AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and,
	// optionally, AWS_SESSION_TOKEN.
	// +optional
	SecretRef *SecretReference `json:"secretRef,omitempty"`
}

// Expose says how viewers reach a Swarm or a MediaRouter.
type Expose struct {
	// PublicURL is the base URL that viewers use, if a proxy, a CDN or a node port stands
	// in front of the Service. By default it is the address of the Service.
	// +kubebuilder:validation:MaxLength=512
	// +kubebuilder:validation:XValidation:rule="self.matches('^https?://[^/?#@ ]+(/[^?# ]*)?$') && isURL(self)",message="must be an http:// or https:// URL with no credentials, query or fragment"
	// +optional
	PublicURL string `json:"publicURL,omitempty"`

	// Service shapes the Service, which listens on port 80.
	// +kubebuilder:default={}
	// +optional
	Service ExposedService `json:"service,omitzero"`
}

// ExposedService shapes the Service that viewers reach.
// +kubebuilder:validation:XValidation:rule="!has(self.nodePort) || self.type != 'ClusterIP'",message="nodePort needs type NodePort or LoadBalancer"
// +kubebuilder:validation:XValidation:rule="!has(self.externalTrafficPolicy) || self.type != 'ClusterIP'",message="externalTrafficPolicy needs type NodePort or LoadBalancer"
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

	// Annotations are put on the Service, for instance to configure a load balancer.
	// +optional
	Annotations map[string]string `json:"annotations,omitempty"`
}
