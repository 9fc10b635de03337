package controllers

import (
	"context"
	"fmt"
	"slices"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	networkingv1ac "k8s.io/client-go/applyconfigurations/networking/v1"
	policyv1ac "k8s.io/client-go/applyconfigurations/policy/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
)

// stuckAfter is the number of rechecks after which a pod that is not ready no longer holds up a drain.
const stuckAfter = 12

// keepBudget gives a role a disruption budget. The origin has none: its one pod must be free to move.
// Nor has a role that someone else's budget covers: Kubernetes refuses to evict a pod that has two.
func (r *swarmReconciler) keepBudget(ctx context.Context, swarm *shoalv1.Swarm, role children.Role, d *appsv1.Deployment) error {
	theirs, err := recall(r.operator, swarm, "budgets", func() ([]labels.Selector, error) { return r.othersBudgets(ctx, swarm) })
	if err != nil {
		return err
	}
	covered := slices.ContainsFunc(theirs, func(s labels.Selector) bool { return s.Matches(labels.Set(d.Spec.Template.Labels)) })
	if role == children.Origin || *d.Spec.Replicas == 0 || covered {
		return r.prune(ctx, swarm, d.Name, &policyv1.PodDisruptionBudget{})
	}
	stuck, err := r.stuckPods(ctx, d)
	if err == nil {
		_, err = apply(ctx, r.operator, children.Budget(swarm, role, *d.Spec.Replicas, stuck), policyv1ac.ExtractPodDisruptionBudget)
	}
	return err
}

// othersBudgets asks the API server for their selectors, since the cache holds only our own.
func (r *swarmReconciler) othersBudgets(ctx context.Context, swarm *shoalv1.Swarm) (selectors []labels.Selector, _ error) {
	var budgets policyv1.PodDisruptionBudgetList
	if err := r.live.List(ctx, &budgets, client.InNamespace(swarm.Namespace)); err != nil {
		return nil, fmt.Errorf("cannot list disruption budgets: %w", err)
	}
	for _, budget := range budgets.Items {
		if metav1.IsControlledBy(&budget, swarm) || budget.Labels[children.ManagedByLabel] == children.ManagedBy {
			continue
		}
		// One whose selector is not valid covers no pod.
		if selector, err := metav1.LabelSelectorAsSelector(budget.Spec.Selector); err == nil {
			selectors = append(selectors, selector)
		}
	}
	return selectors, nil
}

// stuckPods counts those that have not been ready for long, and those that cannot be made at all.
func (r *swarmReconciler) stuckPods(ctx context.Context, d *appsv1.Deployment) (stuck int32, err error) {
	missing := *d.Spec.Replicas - d.Status.ReadyReplicas
	if missing <= 0 || replicaFailure(d) != nil {
		return max(missing, 0), nil
	}
	pods, err := listPods(ctx, r.client, d.Namespace, d.Spec.Selector.MatchLabels)
	for _, pod := range pods {
		ready := corev1.PodCondition{LastTransitionTime: pod.CreationTimestamp}
		if i := slices.IndexFunc(pod.Status.Conditions, func(c corev1.PodCondition) bool { return c.Type == corev1.PodReady }); i >= 0 {
			ready = pod.Status.Conditions[i]
		}
		if ready.Status != corev1.ConditionTrue && pod.DeletionTimestamp == nil && !podEnded(pod) &&
			time.Since(ready.LastTransitionTime.Time) > stuckAfter*r.pace.Recheck {
			stuck++
		}
	}
	return min(stuck, missing), err
}

// keepNetworkPolicies covers the pods of the Swarm's channels and routers too.
func (r *swarmReconciler) keepNetworkPolicies(ctx context.Context, swarm *shoalv1.Swarm) error {
	var errs []error
	for _, role := range children.PodRoles {
		var err error
		if swarm.Spec.NetworkPolicy == nil || role == children.Origin && children.StoreRole(swarm) != role {
			err = r.prune(ctx, swarm, children.Name(swarm.Name, role), &networkingv1.NetworkPolicy{})
		} else {
			_, err = apply(ctx, r.operator, children.NetworkPolicy(swarm, role, r.namespace), networkingv1ac.ExtractNetworkPolicy)
		}
		errs = append(errs, err)
	}
	return worst(errs...)
}
