package controllers

import (
	"context"
	"errors"
	"regexp"
	"slices"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/client-go/util/csaupgrade"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// repairable matches the fields that repair replaces. A budget's are refused together, as its spec.
var repairable = regexp.MustCompile(`^spec($|\.ports|\.strategy|\.template\.spec\.(containers|volumes))`)

// repair undoes the edits that an apply cannot, since merged with ours they are not valid: a
// port of our name with another number, a probe or a variable of another kind. It reports whether it did.
func (o *operator) repair(ctx context.Context, existing, wanted client.Object, refusal error) bool {
	if !apierrors.IsInvalid(refusal) || !within(refusal, repairable) {
		return false
	}
	repaired := existing.DeepCopyObject().(client.Object)
	switch child := repaired.(type) {
	case *corev1.Service:
		replaceNamed(child.Spec.Ports, wanted.(*corev1.Service).Spec.Ports, func(p corev1.ServicePort) string { return p.Name })
	case *appsv1.Deployment:
		has, wants := &child.Spec.Template.Spec, wanted.(*appsv1.Deployment).Spec.Template.Spec
		replaceNamed(has.Containers, wants.Containers, func(c corev1.Container) string { return c.Name })
		replaceNamed(has.Volumes, wants.Volumes, func(v corev1.Volume) string { return v.Name })
		child.Spec.Strategy = wanted.(*appsv1.Deployment).Spec.Strategy
	case *policyv1.PodDisruptionBudget:
		child.Spec.MinAvailable, child.Spec.MaxUnavailable = nil, wanted.(*policyv1.PodDisruptionBudget).Spec.MaxUnavailable
	default:
		return false
	}
	if o.client.Patch(ctx, repaired, client.MergeFromWithOptions(existing, client.MergeFromWithOptimisticLock{})) != nil {
		return false
	}
	// The patch would otherwise keep a share in these fields, and no later apply could remove them.
	handOver, err := csaupgrade.UpgradeManagedFieldsPatch(repaired, sets.New(managerName), managerName)
	if err == nil && handOver != nil {
		err = o.client.Patch(ctx, repaired, client.RawPatch(types.JSONPatchType, handOver))
	}
	if err != nil {
		ctrl.LoggerFrom(ctx).Error(err, "Cannot take over the repaired fields", "child", describe(repaired))
	}
	return true
}

// within reports whether the API server objects to no other fields than these.
func within(refusal error, fields *regexp.Regexp) bool {
	status, ok := errors.AsType[*apierrors.StatusError](refusal)
	return ok && status.ErrStatus.Details != nil &&
		!slices.ContainsFunc(status.ErrStatus.Details.Causes, func(cause metav1.StatusCause) bool { return !fields.MatchString(cause.Field) })
}

func replaceNamed[T any](items, wanted []T, nameOf func(T) string) {
	for i, item := range items {
		if j := slices.IndexFunc(wanted, func(w T) bool { return nameOf(w) == nameOf(item) }); j >= 0 {
			items[i] = wanted[j]
		}
	}
}
