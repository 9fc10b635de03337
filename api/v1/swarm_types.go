package v1

import (
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// Swarm is a delivery fleet, shared by any number of VideoChannels: a store, transmitters
// that are scaled to the audience, trackers and seeding peers, behind one base URL.
//
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:subresource:scale:specpath=.spec.peers.replicas,statuspath=.status.peers.replicas,selectorpath=.status.peers.selector
// +kubebuilder:resource:categories=shoal
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Viewers",type=integer,JSONPath=`.status.viewers`
// +kubebuilder:printcolumn:name="Offload%",type=integer,JSONPath=`.status.offloadPercent`
// +kubebuilder:printcolumn:name="Load",type=string,JSONPath=`.status.capacity.load`
// +kubebuilder:printcolumn:name="Transmitters",type=integer,JSONPath=`.status.capacity.readyTransmitters`
// +kubebuilder:printcolumn:name="Desired",type=integer,JSONPath=`.status.capacity.desiredTransmitters`
// +kubebuilder:printcolumn:name="Sized-By",type=string,JSONPath=`.status.capacity.reason`,priority=1
// +kubebuilder:printcolumn:name="URL",type=string,JSONPath=`.status.url`,priority=1
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Status",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`
type Swarm struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// +kubebuilder:default={}
	// +optional
	Spec SwarmSpec `json:"spec,omitzero"`
	// +kubebuilder:default={"observedGeneration":-1}
	// +optional
	Status SwarmStatus `json:"status,omitzero"`
}

// SwarmList is a list of Swarms.
// +kubebuilder:object:root=true
type SwarmList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`
	Items           []Swarm `json:"items"`
}

// SwarmSpec describes the fleet. Every field has a default.
type SwarmSpec struct {
	// Storage is where packaged video is kept. By default it outlives the Swarm.
	// +kubebuilder:default={volume: {size: "20Gi"}}
	// +optional
	Storage Storage `json:"storage,omitzero"`

	// Origin is the pod that serves the volume. There is none with S3.
	// +optional
	Origin Origin `json:"origin,omitzero"`

	// Tracker configures the pods that introduce peers to each other and sum their demand.
	// +kubebuilder:default={}
	// +optional
	Tracker Tracker `json:"tracker,omitzero"`

	// Transmitters configures the pods that serve what peers do not.
	// +kubebuilder:default={minReplicas: 1, maxReplicas: 10}
	// +optional
	Transmitters Transmitters `json:"transmitters,omitzero"`

	// Capacity tunes the model by which transmitters are scaled.
	// +kubebuilder:default={}
	// +optional
	Capacity Capacity `json:"capacity,omitzero"`

	// Peers configures the pods that seed the channels most short of supply.
	// +kubebuilder:default={}
	// +optional
	Peers Peers `json:"peers,omitzero"`

	// Packaging configures the Jobs that package the Swarm's channels.
	// +kubebuilder:default={}
	// +optional
	Packaging Packaging `json:"packaging,omitzero"`

	// Ingest configures the pods that encode the Swarm's live channels.
	// +optional
	Ingest Ingest `json:"ingest,omitzero"`

	// Expose says how viewers reach the Swarm.
	// +kubebuilder:default={}
	// +optional
	Expose SwarmExpose `json:"expose,omitzero"`

	// NetworkPolicy, even if empty, admits to the pods only the traffic that they need.
	// +optional
	NetworkPolicy *NetworkPolicy `json:"networkPolicy,omitempty"`

	// ImagePullSecrets are given to every pod of the Swarm, and to its packaging Jobs and ingests.
	// +optional
	ImagePullSecrets PullSecrets `json:"imagePullSecrets,omitempty"`

	// Dashboard configures the page at the base URL.
	// +kubebuilder:default={}
	// +optional
	Dashboard Dashboard `json:"dashboard,omitzero"`

	// STUN, even if empty, gives the Swarm a STUN service of its own, for peers behind NAT.
	// +optional
	STUN *STUN `json:"stun,omitempty"`

	// ICEServers are outside STUN and TURN servers, for peers behind NAT.
	// There are none by default, so no outside host is contacted.
	// +kubebuilder:validation:MaxItems=8
	// +listType=atomic
	// +optional
	ICEServers []ICEServer `json:"iceServers,omitempty"`
}

// Storage is a volume, which is the default, or an S3 bucket.
// +kubebuilder:validation:XValidation:rule="!(has(self.volume) && has(self.s3))",message="set volume or s3, not both"
// +kubebuilder:validation:XValidation:rule="has(self.s3) == has(oldSelf.s3)",message="storage cannot change between volume and s3: create another Swarm"
type Storage struct {
	// Volume keeps video on a ReadWriteOnce claim, served by an origin pod.
	// +optional
	Volume *VolumeStorage `json:"volume,omitempty"`

	// S3 keeps video in a bucket.
	// +optional
	S3 *S3Storage `json:"s3,omitempty"`

	// DeletionPolicy says what becomes of the video when the Swarm is deleted. Retain keeps it.
	// Delete removes the claim, or all that Shoal has put under the bucket's prefix.
	// +kubebuilder:default=Retain
	// +optional
	DeletionPolicy DeletionPolicy `json:"deletionPolicy,omitempty"`
}

// DeletionPolicy says what becomes of a deleted Swarm's video.
// +kubebuilder:validation:Enum=Retain;Delete
type DeletionPolicy string

// The deletion policies.
const (
	RetainVideo DeletionPolicy = "Retain"
	DeleteVideo DeletionPolicy = "Delete"
)

// DefaultVolumeSize is the size of the claim of a Swarm whose storage is empty.
const DefaultVolumeSize = "20Gi"

// VolumeStorage describes the Swarm's claim.
type VolumeStorage struct {
	// Size of the claim. It can grow if the storage class allows; a claim is never shrunk.
	// +kubebuilder:default="20Gi"
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:MaxLength=24
	// +kubebuilder:validation:XValidation:rule="!string(self).matches('[eE][-+]?[0-9]{3}') && isQuantity(string(self)) && quantity(string(self)).compareTo(quantity('1Mi')) >= 0 && quantity(string(self)).compareTo(quantity('1Pi')) <= 0",message="must be a size in bytes from 1Mi to 1Pi, such as 10Gi"
	// +optional
	Size *resource.Quantity `json:"size,omitempty"`

	// StorageClassName is the class of the claim. The default is the cluster's.
	// A claim that exists keeps its class.
	// +kubebuilder:validation:MaxLength=253
	// +optional
	StorageClassName *string `json:"storageClassName,omitempty"`
}

// S3Storage is a place in a bucket. No two Swarms may share one.
type S3Storage struct {
	Bucket `json:",inline"`

	// Prefix is the folder in the bucket. The default is its root.
	// +kubebuilder:validation:MaxLength=512
	// +kubebuilder:validation:XValidation:rule="!self.matches('^/|//|(^|/)[.][.]?(/|$)')",message="must be a relative path with no empty, '.' or '..' part"
	// +optional
	Prefix string `json:"prefix,omitempty"`

	// ServiceAccountName is the account that transmitters, packaging Jobs and ingests run as.
	// Without secretRef, they use the credentials that the cloud gives to it or to the node.
	// +optional
	ServiceAccountName ObjectName `json:"serviceAccountName,omitempty"`
}

// Origin configures the origin pod.
type Origin struct {
	Workload `json:",inline"`
}

// Tracker configures the tracker pods.
type Tracker struct {
	// Replicas is the number of trackers. Together they give one swarm.
	// +kubebuilder:default=2
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=100
	// +optional
	Replicas int32 `json:"replicas,omitempty"`

	Workload `json:",inline"`
}

// Transmitters configures the transmitter pods.
// +kubebuilder:validation:XValidation:rule="self.minReplicas <= self.maxReplicas",message="minReplicas must not be above maxReplicas, which is 10 by default"
type Transmitters struct {
	// MinReplicas is the number of transmitters with no audience.
	// +kubebuilder:default=1
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=10000
	// +optional
	MinReplicas int32 `json:"minReplicas,omitempty"`

	// MaxReplicas is the most transmitters that scaling may ask for.
	// +kubebuilder:default=10
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=10000
	// +optional
	MaxReplicas int32 `json:"maxReplicas,omitempty"`

	// Bandwidth caps what one transmitter sends, in bit/s. It is the model's u_S.
	// +kubebuilder:default="1G"
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:MaxLength=24
	// +kubebuilder:validation:XValidation:rule="!string(self).matches('[eE][-+]?[0-9]{3}') && isQuantity(string(self)) && quantity(string(self)).compareTo(quantity('10k')) >= 0 && quantity(string(self)).compareTo(quantity('10T')) <= 0",message="must be a rate in bit/s from 10k to 10T (M is mega, m is milli)"
	// +optional
	Bandwidth *resource.Quantity `json:"bandwidth,omitempty"`

	// CacheSize is the memory in which one transmitter keeps video.
	// +kubebuilder:default="256Mi"
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:MaxLength=24
	// +kubebuilder:validation:XValidation:rule="!string(self).matches('[eE][-+]?[0-9]{3}') && isQuantity(string(self)) && quantity(string(self)).compareTo(quantity('1Mi')) >= 0 && quantity(string(self)).compareTo(quantity('1Pi')) <= 0",message="must be a size in bytes from 1Mi to 1Pi, such as 10Gi"
	// +optional
	CacheSize *resource.Quantity `json:"cacheSize,omitempty"`

	// Multicast says how the loops of Broadcast channels that name a group are sent.
	// +optional
	Multicast *Multicast `json:"multicast,omitempty"`

	Workload `json:",inline"`
}

// Peers configures the seeding pods, which are among the model's uploaders U.
type Peers struct {
	// Replicas is the number of seeding pods. It is what kubectl scale and a HorizontalPodAutoscaler set.
	// +kubebuilder:default=0
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=10000
	// +optional
	Replicas int32 `json:"replicas,omitempty"`

	// Uplink caps what one pod sends, in bit/s.
	// +kubebuilder:default="100M"
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:MaxLength=24
	// +kubebuilder:validation:XValidation:rule="!string(self).matches('[eE][-+]?[0-9]{3}') && isQuantity(string(self)) && quantity(string(self)).compareTo(quantity('10k')) >= 0 && quantity(string(self)).compareTo(quantity('10T')) <= 0",message="must be a rate in bit/s from 10k to 10T (M is mega, m is milli)"
	// +optional
	Uplink *resource.Quantity `json:"uplink,omitempty"`

	// CacheSize is the space on its node's disk in which one pod keeps video.
	// +kubebuilder:default="2Gi"
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:MaxLength=24
	// +kubebuilder:validation:XValidation:rule="!string(self).matches('[eE][-+]?[0-9]{3}') && isQuantity(string(self)) && quantity(string(self)).compareTo(quantity('1Mi')) >= 0 && quantity(string(self)).compareTo(quantity('1Pi')) <= 0",message="must be a size in bytes from 1Mi to 1Pi, such as 10Gi"
	// +optional
	CacheSize *resource.Quantity `json:"cacheSize,omitempty"`

	Workload `json:",inline"`
}

// Packaging configures the packaging Jobs.
type Packaging struct {
	// MaxConcurrentJobs is how many channels are packaged at once. The others wait.
	// +kubebuilder:default=2
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=1000
	// +optional
	MaxConcurrentJobs int32 `json:"maxConcurrentJobs,omitempty"`

	Workload `json:",inline"`
}

// Dashboard configures the page at the base URL.
type Dashboard struct {
	// Enabled serves the page, and the figures and the list of channels under /api/, to all who reach the Swarm.
	// +kubebuilder:default=true
	// +optional
	Enabled *bool `json:"enabled,omitempty"`
}

// SwarmStatus is what the operator has observed of a Swarm.
type SwarmStatus struct {
	ReconcileStatus `json:",inline"`

	// URL is the base URL for viewers, with no slash at the end.
	// +optional
	URL string `json:"url,omitempty"`

	// STUNAddress is the HOST:PORT of the Swarm's own STUN service, as peers are given it.
	// +optional
	STUNAddress string `json:"stunAddress,omitempty"`

	// Viewers is the number of peers that are watching.
	// +optional
	Viewers int32 `json:"viewers"`

	// OffloadPercent is the share of viewers' bytes that came from peers.
	// +optional
	OffloadPercent int32 `json:"offloadPercent"`

	// Capacity gives the terms of the model and the size that follows from them.
	// +optional
	Capacity CapacityStatus `json:"capacity,omitzero"`

	// Peers describes the seeding pods, for the scale subresource.
	// +optional
	Peers PeersStatus `json:"peers,omitzero"`
}

// PeersStatus describes a Swarm's seeding pods.
type PeersStatus struct {
	// Replicas is the number of pods that there are.
	// +optional
	Replicas int32 `json:"replicas"`

	// Selector is the label selector that finds them.
	// +optional
	Selector string `json:"selector,omitempty"`
}

// ReconcileStatus returns the part of the status that every kind has.
func (s *Swarm) ReconcileStatus() *ReconcileStatus { return &s.Status.ReconcileStatus }
