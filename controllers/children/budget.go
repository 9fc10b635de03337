package children

import (
	policyv1 "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
	metav1ac "k8s.io/client-go/applyconfigurations/meta/v1"
	policyv1ac "k8s.io/client-go/applyconfigurations/policy/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

// Budget lets a quarter of a role's pods, rounded up, be evicted at once, so a lone pod can
// always go. Pods that are stuck are allowed on top: they would use up the budget for good.
func Budget(swarm *shoalv1.Swarm, role Role, replicas, stuck int32) *policyv1ac.PodDisruptionBudgetApplyConfiguration {
	f := ofSwarm(swarm)
	// A share needs no write when the role is scaled.
	unavailable := intstr.FromString("25%")
	if stuck > 0 {
		unavailable = intstr.FromInt32((replicas+3)/4 + stuck)
	}
	return policyv1ac.PodDisruptionBudget(f.name(role), swarm.Namespace).
		WithLabels(f.labels(role)).WithOwnerReferences(f.reference()).
		WithSpec(policyv1ac.PodDisruptionBudgetSpec().
			WithSelector(metav1ac.LabelSelector().WithMatchLabels(f.selector(role))).
			WithMaxUnavailable(unavailable).
			WithUnhealthyPodEvictionPolicy(policyv1.AlwaysAllow))
}
