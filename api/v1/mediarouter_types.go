package v1

import (
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// MediaRouter is one site's gateway. It caches blocks, merges requests and shares a
// narrow uplink by block priority.
//
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:categories=shoal
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Swarm",type=string,JSONPath=`.spec.swarmRef.name`,priority=1
// +kubebuilder:printcolumn:name="Uplink",type=string,JSONPath=`.spec.uplink`
// +kubebuilder:printcolumn:name="Congested",type=boolean,JSONPath=`.status.congested`
// +kubebuilder:printcolumn:name="Hit%",type=integer,JSONPath=`.status.hitPercent`
// +kubebuilder:printcolumn:name="Planned",type=integer,JSONPath=`.status.mesh.plannedParts`,priority=1
// +kubebuilder:printcolumn:name="Held",type=integer,JSONPath=`.status.mesh.heldParts`,priority=1
// +kubebuilder:printcolumn:name="URL",type=string,JSONPath=`.status.url`,priority=1
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Status",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`
type MediaRouter struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// +kubebuilder:default={}
	// +optional
	Spec MediaRouterSpec `json:"spec,omitzero"`
	// +kubebuilder:default={"observedGeneration":-1}
	// +optional
	Status MediaRouterStatus `json:"status,omitzero"`
}

// MediaRouterList is a list of MediaRouters.
// +kubebuilder:object:root=true
type MediaRouterList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`
	Items           []MediaRouter `json:"items"`
}

// MediaRouterSpec describes a gateway. Every field has a default.
// +kubebuilder:validation:XValidation:rule="!has(self.external) || !self.external || has(self.expose) && has(self.expose.publicURL)",message="an external router needs expose.publicURL, at which viewers and neighbours reach it"
// +kubebuilder:validation:XValidation:rule="!has(self.external) || !self.external || !(has(self.cache) && has(self.cache.claimName)) && !(has(self.expose) && (has(self.expose.ingress) || has(self.expose.httpRoute)))",message="an external router has no pod, so it takes no cache.claimName, expose.ingress or expose.httpRoute"
type MediaRouterSpec struct {
	// SwarmRef names the Swarm whose channels pass through the router.
	// +kubebuilder:default={}
	// +optional
	SwarmRef SwarmReference `json:"swarmRef,omitzero"`

	// Subnets are the CIDR prefixes of the viewers that are sent through the router,
	// as the Swarm sees their addresses. With none, nobody is.
	// +kubebuilder:validation:MaxItems=256
	// +kubebuilder:validation:items:MaxLength=49
	// +kubebuilder:validation:items:XValidation:rule="isCIDR(self)",message="must be a CIDR prefix, such as 10.20.0.0/16 or fd00:20::/64"
	// +listType=set
	// +optional
	Subnets []string `json:"subnets,omitempty"`

	// Uplink caps what the router fetches from the Swarm, in bit/s.
	// +kubebuilder:default="50M"
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:MaxLength=24
	// +kubebuilder:validation:XValidation:rule="!string(self).matches('[eE][-+]?[0-9]{3}') && isQuantity(string(self)) && quantity(string(self)).compareTo(quantity('10k')) >= 0 && quantity(string(self)).compareTo(quantity('10T')) <= 0",message="must be a rate in bit/s from 10k to 10T (M is mega, m is milli)"
	// +optional
	Uplink *resource.Quantity `json:"uplink,omitempty"`

	// Priority says which blocks go first when the uplink is congested.
	// +kubebuilder:default={}
	// +optional
	Priority RouterPriority `json:"priority,omitzero"`

	// Cache configures the router's store of blocks.
	// +kubebuilder:default={}
	// +optional
	Cache RouterCache `json:"cache,omitzero"`

	// Neighbors names the MediaRouters that this one has a link to. A link runs both ways, so one
	// end may leave it out. Linked routers keep replicas for each other, and ask each other first.
	// +kubebuilder:validation:MaxItems=32
	// +listType=set
	// +optional
	Neighbors []ObjectName `json:"neighbors,omitempty"`

	// Mesh tunes the router's work with its neighbours and with its site's viewers.
	// +kubebuilder:default={}
	// +optional
	Mesh RouterMesh `json:"mesh,omitzero"`

	// External is true for a router that runs outside the cluster, as shoal router --managed.
	// The operator then makes no pod or Service, and the fields that shape those have no effect.
	// +optional
	External bool `json:"external,omitempty"`

	// Expose says how viewers reach the router.
	// +kubebuilder:default={}
	// +optional
	Expose Expose `json:"expose,omitzero"`

	Workload `json:",inline"`

	// ImagePullSecrets are given to the pod. The default is the Swarm's.
	// +optional
	ImagePullSecrets PullSecrets `json:"imagePullSecrets,omitempty"`
}

// RouterPriority weighs urgency against layer.
type RouterPriority struct {
	// Policy shares out a congested uplink. Weighted gives each block a share by its priority, and
	// Strict sends the highest first. FIFO and DiffServ are for comparison.
	// +kubebuilder:validation:Enum=Weighted;Strict;FIFO;DiffServ
	// +kubebuilder:default=Weighted
	// +optional
	Policy string `json:"policy,omitempty"`

	// TemporalWeight is T, the weight of how soon a block is played. The rest, 1 - T,
	// goes to how low its layer is.
	// +kubebuilder:default="0.7"
	// +kubebuilder:validation:XValidation:rule="double(self) <= 1.0",message="must be from 0 to 1"
	// +optional
	TemporalWeight Decimal `json:"temporalWeight,omitempty"`
}

// RouterCache configures a router's cache.
type RouterCache struct {
	// Size is the disk space in which the router keeps blocks.
	// +kubebuilder:default="10Gi"
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:MaxLength=24
	// +kubebuilder:validation:XValidation:rule="!string(self).matches('[eE][-+]?[0-9]{3}') && isQuantity(string(self)) && quantity(string(self)).compareTo(quantity('1Mi')) >= 0 && quantity(string(self)).compareTo(quantity('1Pi')) <= 0",message="must be a size in bytes from 1Mi to 1Pi, such as 10Gi"
	// +optional
	Size *resource.Quantity `json:"size,omitempty"`

	// ClaimName names a PersistentVolumeClaim on which the cache outlasts the pod.
	// Without it, the cache is on the node's disk and is lost when the pod is replaced.
	// +optional
	ClaimName ObjectName `json:"claimName,omitempty"`
}

// MediaRouterStatus is what the operator has observed of a MediaRouter.
type MediaRouterStatus struct {
	ReconcileStatus `json:",inline"`

	// URL is the base URL at which viewers reach the router.
	// +optional
	URL string `json:"url,omitempty"`

	// Congested is true while more is asked of the uplink than it carries.
	// +optional
	Congested bool `json:"congested"`

	// HitPercent is the share of requests, since the router started, that needed no fetch from a transmitter.
	// +optional
	HitPercent int32 `json:"hitPercent"`

	// Hits says where the blocks that viewers asked for came from, since the router started.
	// +optional
	Hits RouterHits `json:"hits,omitzero"`

	// Mesh is the router's place among its neighbours. It is absent for a router with none.
	// +optional
	Mesh *RouterMeshStatus `json:"mesh,omitempty"`
}

// ReconcileStatus returns the part of the status that every kind has.
func (r *MediaRouter) ReconcileStatus() *ReconcileStatus { return &r.Status.ReconcileStatus }
