package v1

import (
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// VideoChannel is one title or one live channel. It is encoded into its Swarm's store, and served from there.
//
// +kubebuilder:object:root=true
// +kubebuilder:subresource:status
// +kubebuilder:resource:categories=shoal
// +kubebuilder:printcolumn:name="Ready",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].status`
// +kubebuilder:printcolumn:name="Swarm",type=string,JSONPath=`.spec.swarmRef.name`,priority=1
// +kubebuilder:printcolumn:name="Number",type=integer,JSONPath=`.status.number`,priority=1
// +kubebuilder:printcolumn:name="Mode",type=string,JSONPath=`.spec.delivery.mode`,priority=1
// +kubebuilder:printcolumn:name="Duration",type=string,JSONPath=`.status.duration`
// +kubebuilder:printcolumn:name="Layers",type=integer,JSONPath=`.status.layers`
// +kubebuilder:printcolumn:name="Viewers",type=integer,JSONPath=`.status.viewers`
// +kubebuilder:printcolumn:name="Offload%",type=integer,JSONPath=`.status.offloadPercent`
// +kubebuilder:printcolumn:name="URL",type=string,JSONPath=`.status.url`,priority=1
// +kubebuilder:printcolumn:name="Ingest",type=string,JSONPath=`.status.ingestURL`,priority=1
// +kubebuilder:printcolumn:name="Age",type=date,JSONPath=`.metadata.creationTimestamp`
// +kubebuilder:printcolumn:name="Status",type=string,JSONPath=`.status.conditions[?(@.type=="Ready")].message`
// +kubebuilder:validation:XValidation:rule="size(self.metadata.name) <= 237 || !has(self.spec.source.live) || !has(self.spec.source.live.keepRecordings) || self.spec.source.live.keepRecordings == 0",message="keepRecordings needs a name of at most 237 characters, since a recording's name adds the time to it"
type VideoChannel struct {
	metav1.TypeMeta   `json:",inline"`
	metav1.ObjectMeta `json:"metadata,omitempty"`

	// +required
	Spec VideoChannelSpec `json:"spec"`
	// +kubebuilder:default={"observedGeneration":-1}
	// +optional
	Status VideoChannelStatus `json:"status,omitzero"`
}

// VideoChannelList is a list of VideoChannels.
// +kubebuilder:object:root=true
type VideoChannelList struct {
	metav1.TypeMeta `json:",inline"`
	metav1.ListMeta `json:"metadata,omitempty"`
	Items           []VideoChannel `json:"items"`
}

// VideoChannelSpec describes a title or a live channel. A change of ladder, or of a title's source, makes a new revision.
// +kubebuilder:validation:XValidation:rule="!has(self.source.live) || self.delivery.mode == 'Mesh'",message="a live channel's delivery.mode must be Mesh: Scheduled and Broadcast are for on-demand titles"
type VideoChannelSpec struct {
	// SwarmRef names the Swarm that stores and serves the channel.
	// +kubebuilder:default={name: "default"}
	// +kubebuilder:validation:XValidation:rule="self.name == oldSelf.name",message="swarmRef cannot be changed: delete the VideoChannel and create it again"
	// +optional
	SwarmRef SwarmReference `json:"swarmRef,omitzero"`

	// Title is what people see in the player and on the dashboard. It is text, never markup.
	// The default is the channel's name.
	// +kubebuilder:validation:MaxLength=200
	// +optional
	Title string `json:"title,omitempty"`

	// Number is the channel's place in its Swarm's line-up, through which viewers step up and down.
	// Of two channels with one number, the older has it. By default the channel is not in the line-up.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=9999
	// +optional
	Number int32 `json:"number,omitempty"`

	// Source is the video to package, or the stream to carry.
	// +kubebuilder:validation:XValidation:rule="has(self.live) == has(oldSelf.live)",message="source cannot change between live and on-demand: create another VideoChannel, or delete this one with its video"
	// +required
	Source Source `json:"source"`

	// Ladder says which layers are made.
	// +kubebuilder:default={}
	// +optional
	Ladder Ladder `json:"ladder,omitzero"`

	// Adaptation says how peers choose among the layers. A change encodes nothing.
	// +kubebuilder:default={}
	// +optional
	Adaptation Adaptation `json:"adaptation,omitzero"`

	// Sharing says when viewers trade video with each other. A change reaches those who are watching.
	// +kubebuilder:default={}
	// +optional
	Sharing Sharing `json:"sharing,omitzero"`

	// Delivery says how a title reaches its viewers. A change encodes nothing, and applies to new viewers.
	// +kubebuilder:default={}
	// +optional
	Delivery Delivery `json:"delivery,omitzero"`
}

// Sharing says when a channel's viewers trade video. While they do not, they play from servers alone.
type Sharing struct {
	// Enabled lets viewers share.
	// +kubebuilder:default=true
	// +optional
	Enabled *bool `json:"enabled,omitempty"`

	// MinViewers is the audience at which sharing starts. It stops when the audience has been
	// below three quarters of this for 30 seconds. By default any audience shares.
	// +kubebuilder:validation:Minimum=0
	// +optional
	MinViewers int32 `json:"minViewers,omitempty"`
}

// Strategy is a way to choose a layer, or the steps that lead to it.
// +kubebuilder:validation:Enum=Simple;Priority;Bandwidth;QoE
type Strategy string

// The strategies.
const (
	SimpleStrategy    Strategy = "Simple"
	PriorityStrategy  Strategy = "Priority"
	BandwidthStrategy Strategy = "Bandwidth"
	QoEStrategy       Strategy = "QoE"
)

// Adaptation says how peers fit the video to what they can fetch.
type Adaptation struct {
	// Decision picks one of the layers that a peer can sustain. Simple moves one step at a time,
	// Priority puts frame rate before resolution, Bandwidth takes the highest rate, and QoE
	// the best quality rating.
	// +kubebuilder:default=QoE
	// +optional
	Decision Strategy `json:"decision,omitempty"`

	// Switching picks the way to that layer. Simple jumps, Priority steps through frame rate
	// before resolution, and Bandwidth and QoE take the steps that change rate or rating least.
	// +kubebuilder:default=QoE
	// +optional
	Switching Strategy `json:"switching,omitempty"`
}

// Source is exactly one of a URL, an object in S3, a file on a volume and a live stream.
// +kubebuilder:validation:XValidation:rule="[has(self.url), has(self.s3), has(self.volume), has(self.live)].exists_one(given, given)",message="set exactly one of url, s3 and volume, or only live"
// +kubebuilder:validation:XValidation:rule="!has(self.headersSecretRef) || has(self.url)",message="headersSecretRef needs url; a live stream that is pulled has both under live"
type Source struct {
	// URL of a video file or an HLS playlist. Credentials in it are kept out of status,
	// events, logs and pod specs.
	// +kubebuilder:validation:MaxLength=8192
	// +kubebuilder:validation:XValidation:rule="self.matches('^https?://[^/?# ]+([/?#].*)?$')",message="must be an http:// or https:// URL"
	// +optional
	URL string `json:"url,omitempty"`

	// HeadersSecretRef names a Secret. Each of its keys is sent as an HTTP header to url.
	// +optional
	HeadersSecretRef *SecretReference `json:"headersSecretRef,omitempty"`

	// S3 is an object in a bucket. Without secretRef it is read anonymously.
	// +optional
	S3 *S3Source `json:"s3,omitempty"`

	// Volume is a file on a PersistentVolumeClaim.
	// +optional
	Volume *VolumeSource `json:"volume,omitempty"`

	// Live, even if empty, makes a live channel.
	// +optional
	Live *LiveSource `json:"live,omitempty"`
}

// S3Source is an object in a bucket.
type S3Source struct {
	Bucket `json:",inline"`

	// Key of the object.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=1024
	// +required
	Key string `json:"key"`
}

// VolumeSource is a file on a claim, which is mounted read-only.
type VolumeSource struct {
	// ClaimName names a PersistentVolumeClaim in the same namespace.
	// +required
	ClaimName ObjectName `json:"claimName"`

	// Path of the file, from the root of the volume. User 65532 must be able to read it.
	// +kubebuilder:validation:MinLength=1
	// +kubebuilder:validation:MaxLength=4096
	// +kubebuilder:validation:XValidation:rule="!self.matches('(^|/)[.][.](/|$)')",message="must stay inside the volume: '..' is not allowed"
	// +required
	Path string `json:"path"`
}

// Codec is the codec of a ladder.
// +kubebuilder:validation:Enum=H264;VP9SVC
type Codec string

// The codecs.
const (
	// H264 gives independent resolutions, each in three temporal layers. It plays everywhere.
	H264 Codec = "H264"
	// VP9SVC gives layers that build on each other, so viewers of all sizes share one swarm.
	VP9SVC Codec = "VP9SVC"
)

// Ladder says which layers are made of a source.
// +kubebuilder:validation:XValidation:rule="self.codec != 'VP9SVC' || !has(self.renditions) || size(self.renditions) <= 3",message="VP9SVC has at most 3 renditions"
type Ladder struct {
	// Codec is H264, which plays everywhere, or VP9SVC, with which viewers of all
	// resolutions share one swarm.
	// +kubebuilder:default=H264
	// +optional
	Codec Codec `json:"codec,omitempty"`

	// MaxHeight bounds the resolutions that are chosen from the source when no renditions
	// are given. A source is never upscaled.
	// +kubebuilder:default=1080
	// +kubebuilder:validation:Minimum=16
	// +kubebuilder:validation:Maximum=4320
	// +optional
	MaxHeight int32 `json:"maxHeight,omitempty"`

	// Renditions lists the resolutions to make, in place of those chosen from the source.
	// +kubebuilder:validation:MaxItems=8
	// +listType=map
	// +listMapKey=height
	// +optional
	Renditions []Rendition `json:"renditions,omitempty"`
}

// Rendition is one resolution.
type Rendition struct {
	// Height in pixels of the picture's shorter side. The other follows from the shape of the source.
	// +kubebuilder:validation:Minimum=16
	// +kubebuilder:validation:Maximum=4320
	// +required
	Height int32 `json:"height"`

	// Bitrate of the video in bit/s. By default it follows from the resolution.
	// +kubebuilder:validation:XIntOrString
	// +kubebuilder:validation:MaxLength=24
	// +kubebuilder:validation:XValidation:rule="!string(self).matches('[eE][-+]?[0-9]{3}') && isQuantity(string(self)) && quantity(string(self)).compareTo(quantity('10k')) >= 0 && quantity(string(self)).compareTo(quantity('100M')) <= 0",message="must be a rate in bit/s from 10k to 100M (M is mega, m is milli)"
	// +optional
	Bitrate *resource.Quantity `json:"bitrate,omitempty"`
}

// VideoChannelStatus is what the operator has observed of a VideoChannel. While a new
// revision is being packaged, it describes the old one, which is still served.
type VideoChannelStatus struct {
	ReconcileStatus `json:",inline"`

	// URL is the player page, and the address that peers are given.
	// +optional
	URL string `json:"url,omitempty"`

	// HLSURL is the playlist for ordinary HLS players.
	// +optional
	HLSURL string `json:"hlsURL,omitempty"`

	LiveStatus `json:",inline"`

	// Number is the channel's place in the line-up. It is absent while an older channel has the spec's.
	// +optional
	Number int32 `json:"number,omitempty"`

	// Revision identifies the packaged video, or the stream, that is served.
	// +optional
	Revision string `json:"revision,omitempty"`

	// Duration of the video. A live channel has none.
	// +optional
	Duration *metav1.Duration `json:"duration,omitempty"`

	// Layers is the number of video layers that a peer can choose from.
	// +optional
	Layers int32 `json:"layers,omitempty"`

	// Bitrate is the mean rate of the highest layer with its sound, in bit/s. A stream's is nominal.
	// +optional
	Bitrate *resource.Quantity `json:"bitrate,omitempty"`

	// Loops says how a Broadcast title is looped.
	// +optional
	Loops *Loops `json:"loops,omitempty"`

	// PackagingPercent is how far the packaging Job has come. It is absent when none runs.
	// +optional
	PackagingPercent *int32 `json:"packagingPercent,omitempty"`

	// Viewers is the number of peers that are watching.
	// +optional
	Viewers int32 `json:"viewers"`

	// OffloadPercent is the share of viewers' bytes that came from peers.
	// +optional
	OffloadPercent int32 `json:"offloadPercent"`
}

// ReconcileStatus returns the part of the status that every kind has.
func (c *VideoChannel) ReconcileStatus() *ReconcileStatus { return &c.Status.ReconcileStatus }
