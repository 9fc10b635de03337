package v1

import corev1 "k8s.io/api/core/v1"

// TURNSecretKey is the key of a TURN server's shared secret in its Secret.
const TURNSecretKey = "secret"

// ICEServer is a server that helps peers to connect, as in WebRTC's RTCIceServer.
// +kubebuilder:validation:XValidation:rule="self.urls.exists(u, u.startsWith('turn')) == has(self.secretRef)",message="a TURN server needs secretRef, and a STUN server takes none"
type ICEServer struct {
	// URLs are the server's addresses, each as stun:HOST:PORT or turn:HOST:PORT?transport=udp.
	// The port and the transport may be left out, and stuns: and turns: use TLS.
	// +kubebuilder:validation:MinItems=1
	// +kubebuilder:validation:MaxItems=8
	// +kubebuilder:validation:items:MaxLength=290
	// +kubebuilder:validation:items:XValidation:rule="self.matches('^(stun|turn)s?:([-A-Za-z0-9.]+|[[][0-9A-Fa-f:.]+[]])(:([1-9][0-9]{0,3}|[1-5][0-9]{4}|6[0-4][0-9]{3}|65[0-4][0-9]{2}|655[0-2][0-9]|6553[0-5]))?([?]transport=(udp|tcp))?$') && !self.matches('^stun.*[?]')",message="must be stun:HOST[:PORT] or turn:HOST[:PORT][?transport=udp|tcp]"
	// +listType=atomic
	// +required
	URLs []string `json:"urls"`

	// SecretRef names a Secret whose key "secret" is shared with the TURN server.
	// Peers never see it: each is given credentials that last an hour.
	// +optional
	SecretRef *SecretReference `json:"secretRef,omitempty"`
}

// STUN is a STUN service of the Swarm's own, which the trackers answer on UDP port 3478.
// +kubebuilder:validation:XValidation:rule="self.service.type != 'NodePort' || has(self.publicAddress)",message="type NodePort needs publicAddress"
// +structType=atomic
type STUN struct {
	// PublicAddress is the HOST or HOST:PORT that peers are given. By default it is the load balancer's.
	// +kubebuilder:validation:MaxLength=260
	// +kubebuilder:validation:XValidation:rule="self.matches('^([-A-Za-z0-9.]+|[[][0-9A-Fa-f:.]+[]])(:([1-9][0-9]{0,3}|[1-5][0-9]{4}|6[0-4][0-9]{3}|65[0-4][0-9]{2}|655[0-2][0-9]|6553[0-5]))?$')",message="must be HOST or HOST:PORT"
	// +optional
	PublicAddress string `json:"publicAddress,omitempty"`

	// Service shapes the Service. Its externalTrafficPolicy is always Local, since STUN must see a peer's own address.
	// +kubebuilder:default={}
	// +optional
	Service STUNService `json:"service,omitzero"`
}

// STUNService shapes the Service at which peers reach STUN.
type STUNService struct {
	// Type of the Service.
	// +kubebuilder:validation:Enum=NodePort;LoadBalancer
	// +kubebuilder:default=LoadBalancer
	// +optional
	Type corev1.ServiceType `json:"type,omitempty"`

	// NodePort fixes the port on the nodes. By default Kubernetes picks one.
	// +kubebuilder:validation:Minimum=1
	// +kubebuilder:validation:Maximum=65535
	// +optional
	NodePort int32 `json:"nodePort,omitempty"`

	// Annotations are put on the Service, for instance to configure a load balancer.
	// +optional
	Annotations map[string]string `json:"annotations,omitempty"`
}
