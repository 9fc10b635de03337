package children

import (
	"encoding/json"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"
	metav1ac "k8s.io/client-go/applyconfigurations/meta/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

// place gives a pod the image, the nodes and the pull secrets that the user chose for its role.
func place(spec *corev1ac.PodSpecApplyConfiguration, given shoalv1.Workload, secrets shoalv1.PullSecrets) {
	if given.Image != "" {
		spec.Containers[0].WithImage(given.Image)
	}
	for _, secret := range secrets {
		spec.WithImagePullSecrets(corev1ac.LocalObjectReference().WithName(string(secret.Name)))
	}
	placement := given.Placement
	spec.WithNodeSelector(placement.NodeSelector)
	spec.Tolerations = configuration[[]corev1ac.TolerationApplyConfiguration](placement.Tolerations)
	if placement.PriorityClassName != "" {
		spec.WithPriorityClassName(string(placement.PriorityClassName))
	}
	if nodes := placement.NodeAffinity; nodes != nil &&
		(nodes.RequiredDuringSchedulingIgnoredDuringExecution != nil || len(nodes.PreferredDuringSchedulingIgnoredDuringExecution) > 0) {
		affinityOf(spec).WithNodeAffinity(configuration[*corev1ac.NodeAffinityApplyConfiguration](nodes))
	}
}

// spread prefers other nodes and zones for a role's pods, but never keeps one from running.
func (f family) spread(spec *corev1ac.PodSpecApplyConfiguration, role Role) {
	siblings := metav1ac.LabelSelector().WithMatchLabels(f.selector(role))
	spec.WithTopologySpreadConstraints(corev1ac.TopologySpreadConstraint().
		WithTopologyKey(corev1.LabelHostname).WithMaxSkew(1).WithWhenUnsatisfiable(corev1.ScheduleAnyway).
		// Pods that a rollout is about to remove do not count.
		WithLabelSelector(siblings).WithMatchLabelKeys(appsv1.DefaultDeploymentUniqueLabelKey))
	// Not a second constraint: the scheduler would then spread over no node that lacks a zone.
	affinityOf(spec).WithPodAntiAffinity(corev1ac.PodAntiAffinity().WithPreferredDuringSchedulingIgnoredDuringExecution(
		corev1ac.WeightedPodAffinityTerm().WithWeight(100).WithPodAffinityTerm(
			corev1ac.PodAffinityTerm().WithTopologyKey(corev1.LabelTopologyZone).WithLabelSelector(siblings))))
}

func affinityOf(spec *corev1ac.PodSpecApplyConfiguration) *corev1ac.AffinityApplyConfiguration {
	if spec.Affinity == nil {
		spec.Affinity = corev1ac.Affinity()
	}
	return spec.Affinity
}

// configuration turns an API type into its apply configuration, which has the same JSON.
func configuration[C any](value any) (converted C) {
	text, _ := json.Marshal(value)
	_ = json.Unmarshal(text, &converted)
	return converted
}
