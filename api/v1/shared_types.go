package v1

import (
	"strconv"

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
