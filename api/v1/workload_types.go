package v1

import corev1 "k8s.io/api/core/v1"

// Workload shapes the pods of one role.
type Workload struct {
	// Resources of each pod.
	// +optional
	Resources Resources `json:"resources,omitzero"`

	// Placement says on which nodes the pods run.
	// +optional
	Placement Placement `json:"placement,omitzero"`

	// Image replaces the one that the manager was given. It then stays as it is when the manager is upgraded.
	// +kubebuilder:validation:MaxLength=512
	// +kubebuilder:validation:Pattern=`^[A-Za-z0-9\[][^\s]*$`
	// +optional
	Image string `json:"image,omitempty"`
}

// Placement holds the fields of a pod that choose its node.
type Placement struct {
	// NodeSelector gives labels that a node must have.
	// +optional
	NodeSelector map[string]string `json:"nodeSelector,omitempty"`

	// NodeAffinity requires or prefers nodes by expressions.
	// +optional
	NodeAffinity *corev1.NodeAffinity `json:"nodeAffinity,omitempty"`

	// Tolerations admit the pods to tainted nodes.
	// +kubebuilder:validation:MaxItems=64
	// +listType=atomic
	// +optional
	Tolerations []corev1.Toleration `json:"tolerations,omitempty"`

	// PriorityClassName names the pods' PriorityClass.
	// +optional
	PriorityClassName ObjectName `json:"priorityClassName,omitempty"`
}

// PullSecrets name Secrets with which images are pulled.
// +kubebuilder:validation:MaxItems=16
// +listType=map
// +listMapKey=name
type PullSecrets []SecretReference
