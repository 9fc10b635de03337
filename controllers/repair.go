package controllers

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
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
	fields := invalidFields(refusal)
	if len(fields) == 0 || slices.ContainsFunc(fields, func(field string) bool { return !repairable.MatchString(field) }) {
		return false
	}
	repaired := existing.DeepCopyObject().(client.Object)
	switch child := repaired.(type) {
	case *corev1.Service:
		replaceNamed(child.Spec.Ports, wanted.(*corev1.Service).Spec.Ports, func(p corev1.ServicePort) string { return p.Name })
	case *appsv1.Deployment:
		repairDeployment(&child.Spec, wanted.(*appsv1.Deployment).Spec, strings.Join(fields, " "))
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

// invalidFields returns the paths to which the API server objects.
func invalidFields(refusal error) (fields []string) {
	if status, ok := errors.AsType[*apierrors.StatusError](refusal); ok && apierrors.IsInvalid(refusal) && status.ErrStatus.Details != nil {
		for _, cause := range status.ErrStatus.Details.Causes {
			fields = append(fields, cause.Field)
		}
	}
	return fields
}

// repairDeployment replaces only the parts that the refused paths name, so that what others have added elsewhere stays.
func repairDeployment(has *appsv1.DeploymentSpec, wants appsv1.DeploymentSpec, refused string) {
	mend := func(part string, replace func()) {
		if strings.Contains(refused, "."+part) {
			replace()
		}
	}
	pod, want := &has.Template.Spec, wants.Template.Spec.Containers[0]
	mend("strategy", func() { has.Strategy = wants.Strategy })
	mend("volumes", func() {
		replaceNamed(pod.Volumes, wants.Template.Spec.Volumes, func(v corev1.Volume) string { return v.Name })
	})
	i := slices.IndexFunc(pod.Containers, func(c corev1.Container) bool { return c.Name == want.Name })
	if i < 0 {
		return
	}
	c := &pod.Containers[i]
	mend("env", func() { replaceNamed(c.Env, want.Env, func(v corev1.EnvVar) string { return v.Name }) })
	mend("ports", func() { replaceNamed(c.Ports, want.Ports, func(p corev1.ContainerPort) string { return p.Name }) })
	mend("resources", func() { c.Resources = want.Resources })
	mend("securityContext", func() { c.SecurityContext = want.SecurityContext })
	mend("readinessProbe", func() { c.ReadinessProbe = want.ReadinessProbe })
	mend("livenessProbe", func() { c.LivenessProbe = want.LivenessProbe })
	if c.Lifecycle != nil && want.Lifecycle != nil {
		mend("lifecycle", func() { c.Lifecycle.PreStop = want.Lifecycle.PreStop })
	}
}

func replaceNamed[T any](items, wanted []T, nameOf func(T) string) {
	for i, item := range items {
		if j := slices.IndexFunc(wanted, func(w T) bool { return nameOf(w) == nameOf(item) }); j >= 0 {
			items[i] = wanted[j]
		}
	}
}
