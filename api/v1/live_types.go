package v1

import (
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// StreamKeyKey is the key of a stream key in its Secret.
const StreamKeyKey = "key"

// LiveSource is a stream that an encoder publishes by RTMP or SRT, or that is pulled from a URL.
// +kubebuilder:validation:XValidation:rule="!has(self.url) || !has(self.streamKeySecretRef)",message="set url or streamKeySecretRef, not both: a stream that is pulled has no publisher"
// +kubebuilder:validation:XValidation:rule="!has(self.url) || !has(self.service)",message="set url or service, not both: a stream that is pulled has no publisher"
// +kubebuilder:validation:XValidation:rule="!has(self.headersSecretRef) || has(self.url) && self.url.startsWith('http')",message="headersSecretRef needs an http:// or https:// url"
// +structType=atomic
type LiveSource struct {
	// StreamKeySecretRef names a Secret whose key "key" a publisher must present: 8 to 200 letters,
	// digits and - _ . ~ + / =. By default the operator makes one, and names it in the status. A new key needs no restart.
	// +optional
	StreamKeySecretRef *SecretReference `json:"streamKeySecretRef,omitempty"`

	// URL of a stream to pull, in place of waiting for a publisher. Credentials in it are kept
	// out of status, events, logs and pod specs.
	// +kubebuilder:validation:MaxLength=8192
	// +kubebuilder:validation:XValidation:rule="self.matches('^(https?|rtmps?|srt)://[^/?# ]+([/?#].*)?$')",message="must be an http://, https://, rtmp://, rtmps:// or srt:// URL"
	// +optional
	URL string `json:"url,omitempty"`

	// HeadersSecretRef names a Secret. Each of its keys is sent as an HTTP header to url.
	// +optional
	HeadersSecretRef *SecretReference `json:"headersSecretRef,omitempty"`

	// Delay is the time from the ingest's receipt of a frame to the viewers' screens.
	// A longer one gives peers more time to share. A change restarts nothing.
	// +kubebuilder:default="8s"
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}([.][0-9]+)?(ms|s|m|h))+$') && duration(self) >= duration('4s') && duration(self) <= duration('1m')",message="must be a duration from 4s to 1m, such as 8s"
	// +optional
	Delay *metav1.Duration `json:"delay,omitempty"`

	// Rewind is how far back from the live picture a viewer can go. It is never less than the delay and a few seconds.
	// +kubebuilder:default="2m"
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}([.][0-9]+)?(ms|s|m|h))+$') && duration(self) <= duration('24h')",message="must be a duration from 0s to 24h, such as 90s or 5m"
	// +optional
	Rewind *metav1.Duration `json:"rewind,omitempty"`

	// ReconnectWindow is how long a stream waits for a publisher that has gone, while players
	// show its last picture. Then the stream ends, and the next publisher begins another.
	// +kubebuilder:default="1m"
	// +kubebuilder:validation:Type=string
	// +kubebuilder:validation:MaxLength=32
	// +kubebuilder:validation:XValidation:rule="self.matches('^([0-9]{1,5}([.][0-9]+)?(ms|s|m|h))+$') && duration(self) <= duration('24h')",message="must be a duration from 0s to 24h, such as 90s or 5m"
	// +optional
	ReconnectWindow *metav1.Duration `json:"reconnectWindow,omitempty"`

	// KeepRecordings is how many of the newest streams are kept as on-demand titles when they end.
	// With 0, which is the default, none is added or removed. All go with the channel.
	// +kubebuilder:validation:Minimum=0
	// +kubebuilder:validation:Maximum=100
	// +optional
	KeepRecordings int32 `json:"keepRecordings,omitempty"`

	// MultipleDescriptions also codes the stream so that any m descriptions give its first m
	// levels of quality. Peers then bear losses better, at a cost in bytes. A change begins a new stream.
	// +optional
	MultipleDescriptions bool `json:"multipleDescriptions,omitempty"`

	// Service shapes the Service that publishers reach. By default it is a ClusterIP.
	// +optional
	Service *IngestService `json:"service,omitempty"`
}

// IngestService shapes the Service that takes RTMP on TCP port 1935 and SRT on UDP port 9000.
// +kubebuilder:validation:XValidation:rule="!(has(self.rtmpNodePort) || has(self.srtNodePort)) || self.type != 'ClusterIP'",message="rtmpNodePort and srtNodePort need type NodePort or LoadBalancer"
// +kubebuilder:validation:XValidation:rule="!has(self.loadBalancerSourceRanges) || self.type == 'LoadBalancer'",message="loadBalancerSourceRanges needs type LoadBalancer"
type IngestService struct {
	// Type of the Service.
	// +kubebuilder:validation:Enum=ClusterIP;NodePort;LoadBalancer
	// +kubebuilder:default=ClusterIP
	// +optional
	Type corev1.ServiceType `json:"type,omitempty"`

	// PublicHost is the DNS name or IP address in the URLs for publishers. With type NodePort
	// they then have the node ports. By default it is the load balancer's, or the Service's own name.
	// +kubebuilder:validation:MaxLength=253
	// +kubebuilder:validation:XValidation:rule="isIP(self) || self.matches('^[a-z0-9]([-a-z0-9]*[a-z0-9])?([.][a-z0-9]([-a-z0-9]*[a-z0-9])?)*$')",message="must be a DNS name in lower case or an IP address, with no scheme or port"
	// +optional
	PublicHost string `json:"publicHost,omitempty"`

	// RTMPNodePort fixes RTMP's port on the nodes. By default Kubernetes picks one.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=65535
	// +optional
	RTMPNodePort int32 `json:"rtmpNodePort,omitempty"`

	// SRTNodePort fixes SRT's port on the nodes. By default Kubernetes picks one.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=65535
	// +optional
	SRTNodePort int32 `json:"srtNodePort,omitempty"`

	// LoadBalancerSourceRanges are the CIDR prefixes from which the load balancer admits publishers.
	// By default it admits all.
	// +kubebuilder:validation:MaxItems=256
	// +kubebuilder:validation:items:MaxLength=49
	// +kubebuilder:validation:items:XValidation:rule="isCIDR(self)",message="must be a CIDR prefix, such as 192.0.2.0/24 or 2001:db8::/64"
	// +listType=set
	// +optional
	LoadBalancerSourceRanges []string `json:"loadBalancerSourceRanges,omitempty"`

	// Annotations are put on the Service, for instance to configure a load balancer.
	// +optional
	Annotations map[string]string `json:"annotations,omitempty"`
}

// Ingest configures the pods that encode a Swarm's live channels, one for each.
type Ingest struct {
	Workload `json:",inline"`
}

// LiveStatus is the part of a VideoChannel's status that only a live channel has.
type LiveStatus struct {
	// IngestURL is the RTMP server for an encoder. Followed by a slash and the stream key, it is the whole address.
	// +optional
	IngestURL string `json:"ingestURL,omitempty"`

	// SRTURL is the same for SRT. It too is followed by a slash and the stream key.
	// +optional
	SRTURL string `json:"srtURL,omitempty"`

	// StreamKeySecretRef names the Secret whose key "key" is the stream key.
	// +optional
	StreamKeySecretRef *SecretReference `json:"streamKeySecretRef,omitempty"`

	// Recordings are the streams that have ended and are kept, the newest first.
	// +listType=atomic
	// +optional
	Recordings []Recording `json:"recordings,omitempty"`
}

// Recording is a stream that is kept as an on-demand title.
type Recording struct {
	// Name is the title's under the Swarm's base URL: the channel's, and the time at which the stream began.
	Name string `json:"name"`

	// Duration of the video.
	Duration metav1.Duration `json:"duration"`

	// URL is the player page, and the address that peers are given.
	// +optional
	URL string `json:"url,omitempty"`

	// HLSURL is the playlist for ordinary HLS players.
	// +optional
	HLSURL string `json:"hlsURL,omitempty"`
}

// OnAirCondition is true while a live channel has a publisher. Ready does not depend on it.
const OnAirCondition = "OnAir"

// Reasons of OnAirCondition. A live channel that is ready has the same one for that.
const (
	// OnAirReason means that a publisher's video is being encoded.
	OnAirReason = "OnAir"
	// OffAirReason means that the channel has no stream yet.
	OffAirReason = "OffAir"
	// WaitingForPublisherReason means that the publisher has gone, and that the stream goes on for the reconnect window.
	WaitingForPublisherReason = "WaitingForPublisher"
	// EndedReason means that the last stream is over.
	EndedReason = "Ended"
	// InterruptedReason means that a stream has not ended, but that its ingest adds nothing to it.
	InterruptedReason = "Interrupted"
)
