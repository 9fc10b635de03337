package v1

import (
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// Further conditions of a MediaRouter. None bears on Ready: a router that lacks a neighbour or a replica uses the transmitters.
const (
	// NeighborsLinkedCondition is present if the router lists a neighbour or is listed as one.
	NeighborsLinkedCondition = "NeighborsLinked"
	// ReplicasPlacedCondition is present if it has a link. It is true when every part that the
	// router wants is planned near enough, and it holds its own share.
	ReplicasPlacedCondition = "ReplicasPlaced"
	// SubnetsOverlapCondition is present only while one of its subnets overlaps another router's.
	SubnetsOverlapCondition = "SubnetsOverlap"
)

// Reasons of those conditions.
const (
	// LinkedReason means that every neighbour exists, and none is known to be down.
	LinkedReason = "Linked"
	// NeighborIgnoredReason means that neighbors names the router itself, one that does not exist, or one of another Swarm.
	NeighborIgnoredReason = "NeighborIgnored"
	// NeighborUnreachableReason means that a neighbour does not answer the router.
	NeighborUnreachableReason = "NeighborUnreachable"

	// HeldReason means that the router holds its share.
	HeldReason = "Held"
	// PreloadingReason means that the router has yet to get some of its share.
	PreloadingReason = "Preloading"
	// NoRoomReason means that some part is not near enough, since no router there has room for it.
	NoRoomReason = "NoRoom"
	// InvalidSelectorReason means that mesh.channelSelector cannot be used, so it selects nothing.
	InvalidSelectorReason = "InvalidSelector"

	// SharedAddressesReason means that another router of the Swarm claims some of the same addresses.
	SharedAddressesReason = "SharedAddresses"
)

// RouterMesh tunes a router's work with others. Neighbours need not agree on it.
type RouterMesh struct {
	// ChannelSelector picks the VideoChannels whose replicas the router wants near it, and helps to keep.
	// The default is all of the Swarm's.
	// +optional
	ChannelSelector *metav1.LabelSelector `json:"channelSelector,omitempty"`

	// ReplicaPercent is how much of the cache may be planned for replicas.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=80
	// +kubebuilder:default=50
	// +optional
	ReplicaPercent *int32 `json:"replicaPercent,omitempty"`

	// MaxHops is how far the router looks for a block, and so the farthest from it that a part is placed.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=14
	// +kubebuilder:default=4
	// +optional
	MaxHops int32 `json:"maxHops,omitempty"`

	// Bandwidth caps, in bit/s, what the router sends to all its neighbours together.
	// +kubebuilder:default="100M"
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:MaxLength=24
	// +kubebuilder:validation:XValidation:rule="!string(self).matches('[eE][-+]?[0-9]{3}') && isQuantity(string(self)) && quantity(string(self)).compareTo(quantity('1M')) >= 0 && quantity(string(self)).compareTo(quantity('10T')) <= 0",message="must be a rate in bit/s from 1M to 10T (M is mega, m is milli)"
	// +optional
	Bandwidth *resource.Quantity `json:"bandwidth,omitempty"`

	// TimeShifting lets a request join a transfer of its block that is on its way to or through the router.
	// +kubebuilder:default=true
	// +optional
	TimeShifting *bool `json:"timeShifting,omitempty"`

	// ClientCaching asks the site's viewers for a block that the cache lacks, before anyone else.
	// It needs no neighbour.
	// +kubebuilder:default=true
	// +optional
	ClientCaching *bool `json:"clientCaching,omitempty"`

	// BroadcastParts is how many of each title's first parts the router keeps and gets by broadcast,
	// from neighbour to neighbour. At 0 it takes no part in that, and fetches the first part itself.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=15
	// +kubebuilder:default=1
	// +optional
	BroadcastParts *int32 `json:"broadcastParts,omitempty"`
}

// RouterHits counts blocks by where they came from.
type RouterHits struct {
	// Cache counts those that were on disk, or on their way for someone else.
	// +optional
	Cache int64 `json:"cache"`

	// Neighbors counts those that came through the mesh.
	// +optional
	Neighbors int64 `json:"neighbors"`

	// Peers counts those that came from the site's viewers.
	// +optional
	Peers int64 `json:"peers"`

	// Misses counts those that came from a transmitter.
	// +optional
	Misses int64 `json:"misses"`
}

// RouterMeshStatus is a router's links and replicas.
type RouterMeshStatus struct {
	// Neighbors are the routers that it is linked to, whichever end lists the other.
	// +listType=set
	// +optional
	Neighbors []string `json:"neighbors,omitempty"`

	// PlannedParts is the number of parts in its share, over all channels.
	// +optional
	PlannedParts int32 `json:"plannedParts"`

	// HeldParts is how many of those the router has whole on its disk.
	// +optional
	HeldParts int32 `json:"heldParts"`

	// Placement has an entry for each channel of which it is to keep something.
	// +listType=map
	// +listMapKey=channel
	// +optional
	Placement []ChannelPlacement `json:"placement,omitempty"`
}

// ChannelPlacement is a router's share of one channel. A title is cut into 15 parts, numbered from 1.
type ChannelPlacement struct {
	// Channel names the VideoChannel.
	// +required
	Channel string `json:"channel"`

	// Planned lists the parts that the router is to keep.
	// +listType=atomic
	// +optional
	Planned []int32 `json:"planned,omitempty"`

	// Held lists those of them that it has.
	// +listType=atomic
	// +optional
	Held []int32 `json:"held,omitempty"`
}
