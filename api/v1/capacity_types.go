package v1

import (
	"time"

	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// Capacity holds the constants of the capacity model.
type Capacity struct {
	// TargetLoad is the share p of viewers' usable uplink that scaling counts on.
	// A lower value gives more transmitters.
	// +kubebuilder:default="0.8"
	// +kubebuilder:validation:XValidation:rule="double(self) <= 1.0",message="must be from 0 to 1"
	// +optional
	TargetLoad Decimal `json:"targetLoad,omitempty"`

	// PrefetchFactor is f, a viewer's download rate over the rate of the video.
	// +kubebuilder:default="1"
	// +kubebuilder:validation:XValidation:rule="double(self) >= 1.0 && double(self) <= 10.0",message="must be from 1 to 10"
	// +optional
	PrefetchFactor Decimal `json:"prefetchFactor,omitempty"`

	// UploadUtilization is g, the share of a viewer's uplink that can be used.
	// +kubebuilder:default="0.8"
	// +kubebuilder:validation:XValidation:rule="double(self) > 0.0 && double(self) <= 1.0",message="must be above 0 and at most 1"
	// +optional
	UploadUtilization Decimal `json:"uploadUtilization,omitempty"`

	// ScaleDownDelay is how long a transmitter must have been spare before it is removed.
	// +kubebuilder:default="5m"
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}([.][0-9]+)?(ms|s|m|h))+$') && duration(self) <= duration('24h')",message="must be a duration from 0s to 24h, such as 90s or 5m"
	// +optional
	ScaleDownDelay *metav1.Duration `json:"scaleDownDelay,omitempty"`

	// Paused keeps the number of transmitters as it is, within minReplicas and maxReplicas.
	// +optional
	Paused bool `json:"paused,omitempty"`

	// PinnedReplicas fixes the number of transmitters, whatever the audience and the bounds.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=10000
	// +optional
	PinnedReplicas *int32 `json:"pinnedReplicas,omitempty"`

	// Reservations are audiences that are expected, such as a premiere's.
	// +kubebuilder:validation:MaxItems=64
	// +listType=atomic
	// +optional
	Reservations []Reservation `json:"reservations,omitempty"`
}

// Reservation has transmitters ready for an audience, and its channel loaded onto them and
// onto the peer pods, from warmUp before its start until its duration has passed.
type Reservation struct {
	// Channel names a VideoChannel of this Swarm.
	Channel ObjectName `json:"channel"`

	// Start is when the audience arrives.
	Start metav1.Time `json:"start"`

	// Duration is how long after the start the reservation holds.
	// +kubebuilder:default="1h"
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}([.][0-9]+)?(ms|s|m|h))+$') && duration(self) >= duration('1s') && duration(self) <= duration('168h')",message="must be a duration from 1s to 168h, such as 90m"
	// +optional
	Duration *metav1.Duration `json:"duration,omitempty"`

	// WarmUp is how long before the start the reservation takes effect.
	// +kubebuilder:default="5m"
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}([.][0-9]+)?(ms|s|m|h))+$') && duration(self) <= duration('24h')",message="must be a duration from 0s to 24h, such as 90s or 5m"
	// +optional
	WarmUp *metav1.Duration `json:"warmUp,omitempty"`

	// Viewers is how many are expected at once.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=100000000
	Viewers int32 `json:"viewers"`
}

// Span returns when the reservation takes effect, and when it ends.
func (r Reservation) Span() (from, until time.Time) {
	return r.Start.Add(-r.WarmUp.Duration), r.Start.Add(r.Duration.Duration)
}

// CapacityStatus explains the number of transmitters.
type CapacityStatus struct {
	// Downloaders is D, the peers that are still fetching.
	// +optional
	Downloaders int32 `json:"downloaders"`

	// Uploaders is U, the peers that hold a whole title.
	// +optional
	Uploaders int32 `json:"uploaders"`

	// MaxDownloaders is D_max, the audience that the ready transmitters could carry.
	// It is absent when there is no bound.
	// +optional
	MaxDownloaders *int32 `json:"maxDownloaders,omitempty"`

	// Load is p, the share of the downloaders' usable uplink that is needed, from 0 to 1.
	// +optional
	Load Decimal `json:"load,omitempty"`

	// ReadyTransmitters is the number that serve. Those that are starting or leaving are not among them.
	// +optional
	ReadyTransmitters int32 `json:"readyTransmitters"`

	// DesiredTransmitters is the number that the operator asks for.
	// +optional
	DesiredTransmitters int32 `json:"desiredTransmitters"`

	// ModelTransmitters is the number that the model needs for the target load.
	// +optional
	ModelTransmitters int32 `json:"modelTransmitters"`

	// EgressTransmitters is the floor that measured egress sets under the model.
	// +optional
	EgressTransmitters int32 `json:"egressTransmitters"`

	// TrendTransmitters is the number that the model will need when a new transmitter is ready,
	// if viewers go on arriving as they have. It is absent when no audience is growing fast.
	// +optional
	TrendTransmitters int32 `json:"trendTransmitters,omitempty"`

	// ReservedTransmitters is the number that the model needs with the reserved audiences.
	// It is absent when no reservation holds.
	// +optional
	ReservedTransmitters int32 `json:"reservedTransmitters,omitempty"`

	// LoopTransmitters is the number that the multicast loops of Broadcast channels need by themselves.
	// +optional
	LoopTransmitters int32 `json:"loopTransmitters,omitempty"`

	// NeededTransmitters is the largest of those five counts.
	// +optional
	NeededTransmitters int32 `json:"neededTransmitters,omitempty"`

	// Demand is the rate that the downloaders could play, in bit/s.
	// +optional
	Demand *resource.Quantity `json:"demand,omitempty"`

	// Deficit is the part of the demand that peers are not counted on for.
	// +optional
	Deficit *resource.Quantity `json:"deficit,omitempty"`

	// Egress is what the transmitters send.
	// +optional
	Egress *resource.Quantity `json:"egress,omitempty"`

	// UploadUtilization is g as it is used: as measured where peers are asked for more than they give.
	// +optional
	UploadUtilization Decimal `json:"uploadUtilization,omitempty"`

	// StartupTime is how long a new transmitter takes to become ready.
	// +optional
	StartupTime *metav1.Duration `json:"startupTime,omitempty"`

	// Reason is the term that decided: Model, Egress, Trend, Reservation, Loops, MinReplicas,
	// MaxReplicas, ScaleDownDelay, NoData, IncompleteData, Paused or Pinned.
	// +optional
	Reason string `json:"reason,omitempty"`
}

// Conditions of a Swarm's scaling, beside ScalingActiveCondition.
const (
	// ScalingLimitedCondition is present, and true, while the audience needs more transmitters
	// than maxReplicas, a pause or a pin allows.
	ScalingLimitedCondition = "ScalingLimited"
	// ReservationsReadyCondition is false while a reservation names no published or live channel of the Swarm.
	// It is absent when no reservation is still to end.
	ReservationsReadyCondition = "ReservationsReady"

	// RecoveringReason means that the size is held for the scale-down delay after a gap in the figures.
	RecoveringReason = "Recovering"
	// ChannelNotPublishedReason is why a reservation cannot be honoured.
	ChannelNotPublishedReason = "ChannelNotPublished"
)
