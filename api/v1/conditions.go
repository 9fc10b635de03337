package v1

import metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

// Conditions of every kind. They follow kstatus.
const (
	// ReadyCondition is true when the resource serves as its spec says.
	ReadyCondition = "Ready"
	// ReconcilingCondition is present only while the operator works or waits towards Ready.
	ReconcilingCondition = "Reconciling"
	// StalledCondition is present only while Ready needs a person to act.
	StalledCondition = "Stalled"
)

// Further conditions of a Swarm.
const (
	// StoreReadyCondition is true when the store has answered, and a pod serves it.
	StoreReadyCondition = "StoreReady"
	// ScalingActiveCondition is false while the number of transmitters is held for want of figures.
	ScalingActiveCondition = "ScalingActive"
)

// NumberedCondition is present while a VideoChannel has spec.number, and false while an older one has that number.
const NumberedCondition = "Numbered"

// Reasons of conditions and events.
const (
	// AvailableReason is why a Swarm, its store or a MediaRouter is ready.
	AvailableReason = "Available"
	// PublishedReason is why an on-demand VideoChannel is ready.
	PublishedReason = "Published"

	// ProgressingReason means that pods are starting or an address is awaited.
	ProgressingReason = "Progressing"
	// RetryingReason means that a request failed and will be made again.
	RetryingReason = "Retrying"
	// SwarmNotFoundReason means that swarmRef names no Swarm.
	SwarmNotFoundReason = "SwarmNotFound"
	// SwarmNotReadyReason means that the Swarm cannot serve yet.
	SwarmNotReadyReason = "SwarmNotReady"
	// StoreUnavailableReason means that the store does not answer, or answers with an error.
	StoreUnavailableReason = "StoreUnavailable"
	// QueuedReason means that the Swarm already runs as many packaging Jobs as it may.
	QueuedReason = "Queued"
	// PackagingReason means that the channel's Job is under way.
	PackagingReason = "Packaging"
	// DeletingReason means that a channel's or a Swarm's media is being removed.
	DeletingReason = "Deleting"

	// PackagingFailedReason means that the channel's Job gave up.
	PackagingFailedReason = "PackagingFailed"
	// ReferenceNotFoundReason means that a Secret, a key in it, a claim or a Gateway is missing.
	ReferenceNotFoundReason = "ReferenceNotFound"
	// ReferenceForbiddenReason means that a source names an object that the operator made,
	// or takes a Swarm's S3 keys as headers.
	ReferenceForbiddenReason = "ReferenceForbidden"
	// StreamKeyInvalidReason means that the ingest would not accept the key in a live channel's Secret.
	StreamKeyInvalidReason = "StreamKeyInvalid"
	// NameTakenReason means that an object of someone else has the name of a child.
	NameTakenReason = "NameTaken"
	// ChildRejectedReason means that the API server refused a child.
	ChildRejectedReason = "ChildRejected"
	// RolloutFailedReason means that a Deployment has passed its progress deadline.
	RolloutFailedReason = "RolloutFailed"
	// GatewayAPIMissingReason means that an HTTPRoute is asked for, and the cluster has no such kind.
	GatewayAPIMissingReason = "GatewayAPIMissing"
	// RouteRejectedReason means that a Gateway does not take the HTTPRoute, or that its URL cannot be told.
	RouteRejectedReason = "RouteRejected"

	// NumberAssignedReason and NumberTakenReason are those of NumberedCondition.
	NumberAssignedReason = "NumberAssigned"
	NumberTakenReason    = "NumberTaken"

	// OrphanedMediaReason marks an event that lists the channels in a store that have no VideoChannel.
	OrphanedMediaReason = "OrphanedMedia"
	// MediaKeptReason marks an event that says why a Swarm's video was kept, though its policy is Delete.
	MediaKeptReason = "MediaKept"
	// ScaledUpReason and ScaledDownReason mark events that give a change in transmitters.
	ScaledUpReason   = "ScaledUp"
	ScaledDownReason = "ScaledDown"
)

// ReconcileStatus is the part of the status that every kind has.
type ReconcileStatus struct {
	// ObservedGeneration is the generation of the spec that the status describes.
	// +optional
	ObservedGeneration int64 `json:"observedGeneration,omitempty"`

	// Conditions has Ready and, only while they are true, Reconciling or Stalled.
	// +listType=map
	// +listMapKey=type
	// +optional
	Conditions []metav1.Condition `json:"conditions,omitempty"`
}
