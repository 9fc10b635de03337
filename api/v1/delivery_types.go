package v1

import (
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// DeliveryMode is a way for an on-demand title to reach its viewers.
// +kubebuilder:validation:Enum=Mesh;Scheduled;Broadcast
type DeliveryMode string

// The delivery modes.
const (
	MeshDelivery      DeliveryMode = "Mesh"
	ScheduledDelivery DeliveryMode = "Scheduled"
	BroadcastDelivery DeliveryMode = "Broadcast"
)

// Delivery says how a title reaches its viewers.
// +kubebuilder:validation:XValidation:rule="!has(self.scheduled) || self.mode == 'Scheduled'",message="the settings under scheduled need mode Scheduled"
// +kubebuilder:validation:XValidation:rule="!has(self.broadcast) || self.mode == 'Broadcast'",message="the settings under broadcast need mode Broadcast"
type Delivery struct {
	// Mode is Mesh, in which viewers trade whatever they hold; Scheduled, in which they reserve each
	// other's uplinks ahead; or Broadcast, in which transmitters loop the title. A viewer that cannot
	// use the mode plays as Mesh.
	// +kubebuilder:default=Mesh
	// +optional
	Mode DeliveryMode `json:"mode,omitempty"`

	// Scheduled tunes that mode.
	// +optional
	Scheduled *ScheduledSettings `json:"scheduled,omitempty"`

	// Broadcast tunes that mode.
	// +optional
	Broadcast *BroadcastSettings `json:"broadcast,omitempty"`
}

// ScheduledSettings tune scheduled retrieval.
type ScheduledSettings struct {
	// Segment is the length of video that one source sends. It is rounded to whole pieces.
	// +kubebuilder:default="8s"
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}([.][0-9]+)?(ms|s|m|h))+$') && duration(self) >= duration('2s') && duration(self) <= duration('10m')",message="must be a duration from 2s to 10m, such as 8s"
	// +optional
	Segment *metav1.Duration `json:"segment,omitempty"`

	// Hold is how long a viewer keeps what it has played, for those who come after it.
	// +kubebuilder:default="2m"
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}([.][0-9]+)?(ms|s|m|h))+$') && duration(self) >= duration('10s') && duration(self) <= duration('1h')",message="must be a duration from 10s to 1h, such as 2m"
	// +optional
	Hold *metav1.Duration `json:"hold,omitempty"`

	// MaxWait is the longest that a viewer puts off its start, to be safe from sources that leave.
	// +kubebuilder:default="4s"
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}([.][0-9]+)?(ms|s|m|h))+$') && duration(self) >= duration('2s') && duration(self) <= duration('30s')",message="must be a duration from 2s to 30s, such as 4s"
	// +optional
	MaxWait *metav1.Duration `json:"maxWait,omitempty"`
}

// BroadcastSettings tune periodic broadcast.
type BroadcastSettings struct {
	// Chunk is the length of video that a loop airs at a time. It is rounded to whole pieces.
	// A shorter one starts sooner, and takes more loops.
	// +kubebuilder:default="4s"
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}([.][0-9]+)?(ms|s|m|h))+$') && duration(self) >= duration('1s') && duration(self) <= duration('1m')",message="must be a duration from 1s to 1m, such as 4s"
	// +optional
	Chunk *metav1.Duration `json:"chunk,omitempty"`

	// MaxHeight bounds the one layer that is looped. A viewer needs a downlink of three times its rate.
	// +kubebuilder:default=720
	// +kubebuilder:validation:Minimum=16
	// +kubebuilder:validation:Maximum=4320
	// +optional
	MaxHeight int32 `json:"maxHeight,omitempty"`

	// Multicast is the first of 512 IPv4 groups, and their port, as in 239.77.0.0:7400. Transmitters then send
	// every loop at all times, watched or not. By default only MediaRouters carry the loops.
	// +kubebuilder:validation:MaxLength=21
	// +kubebuilder:validation:XValidation:rule="self.matches('^[0-9.]+:[1-9][0-9]{0,4}$') && int(self.split(':')[1]) <= 65535 && isIP(self.split(':')[0]) && cidr('224.0.0.0/4').containsIP(self.split(':')[0]) && !cidr('224.0.0.0/23').containsIP(self.split(':')[0]) && !cidr('239.255.254.0/23').containsIP(self.split(':')[0])",message="must be an IPv4 multicast group from 224.0.2.0 to 239.255.253.255 and a port, such as 239.77.0.0:7400"
	// +optional
	Multicast string `json:"multicast,omitempty"`
}

// Multicast says how transmitters send the loops of channels that name a group.
type Multicast struct {
	// Network names a NetworkAttachmentDefinition in the Swarm's namespace. Each transmitter is attached to it,
	// and sends the loops there. By default they go out on the pod network.
	// +optional
	Network ObjectName `json:"network,omitempty"`

	// TTL is one more than the number of IP routers that a datagram may cross.
	// +kubebuilder:default=1
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=255
	// +optional
	TTL int32 `json:"ttl,omitempty"`
}

// Loops says how a Broadcast title is looped.
type Loops struct {
	// Count is the number of loops.
	Count int32 `json:"count"`

	// Chunk is the length of video that each airs at a time.
	Chunk metav1.Duration `json:"chunk"`

	// Height is that of the looped layer. A title with no video has none.
	// +optional
	Height int32 `json:"height,omitempty"`

	// Bitrate is the mean rate of one loop, which is that layer's with its sound, in bit/s.
	Bitrate resource.Quantity `json:"bitrate"`
}

// LoopsFitCondition is present while a Broadcast title is served, and false while it is past a limit. Ready does not depend on it.
const LoopsFitCondition = "LoopsFit"

// Reasons of LoopsFitCondition.
const (
	// WithinLimitsReason means that the title is looped as its spec says.
	WithinLimitsReason = "WithinLimits"
	// TooManyLoopsReason means that the chunks were made longer, to keep to the limit of loops.
	TooManyLoopsReason = "TooManyLoops"
	// LoopTooLargeReason means that one loop takes more than a transmitter gives to multicast.
	LoopTooLargeReason = "LoopTooLarge"
)
