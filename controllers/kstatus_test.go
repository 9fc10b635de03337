package controllers_test

import (
	"errors"
	"fmt"

	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gcustom"
	"github.com/onsi/gomega/types"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

type reconciled interface {
	client.Object
	ReconcileStatus() *shoalv1.ReconcileStatus
}

// checkKstatus returns the rule that a status breaks. Every version that any spec causes is checked.
func checkKstatus(r reconciled) error {
	status := r.ReconcileStatus()
	ready := meta.FindStatusCondition(status.Conditions, shoalv1.ReadyCondition)
	if ready == nil {
		if status.ObservedGeneration != -1 || len(status.Conditions) > 0 {
			return errors.New("has been observed, but has no Ready")
		}
		return nil
	}
	if ready.ObservedGeneration != status.ObservedGeneration || ready.Message == "" {
		return errors.New("has a Ready of another generation, or with no message")
	}
	explanations := 0
	for _, conditionType := range []string{shoalv1.ReconcilingCondition, shoalv1.StalledCondition} {
		if condition := meta.FindStatusCondition(status.Conditions, conditionType); condition != nil {
			if condition.Status != metav1.ConditionTrue || condition.Reason != ready.Reason {
				return fmt.Errorf("has a %s that is not true, or disagrees with Ready", conditionType)
			}
			explanations++
		}
	}
	if explanations > 1 || (explanations == 0) != (ready.Status == metav1.ConditionTrue) {
		return errors.New("must be exactly one of Ready, Reconciling and Stalled")
	}
	return nil
}

func beIn(conditionType, reason, message string) types.GomegaMatcher {
	return gcustom.MakeMatcher(func(r reconciled) (bool, error) {
		condition := meta.FindStatusCondition(r.ReconcileStatus().Conditions, conditionType)
		if condition == nil || condition.Status != metav1.ConditionTrue || condition.ObservedGeneration != r.GetGeneration() ||
			reason != "" && condition.Reason != reason {
			return false, nil
		}
		if err := checkKstatus(r); err != nil {
			return false, err
		}
		return ContainSubstring("%s", message).Match(condition.Message)
	}).WithTemplate("Expected {{.Actual.Name}} at generation {{.Actual.Generation}} {{.To}} be {{.Data}}, and it is\n"+
		"{{range .Actual.Status.Conditions}}{{.Type}}={{.Status}} at {{.ObservedGeneration}}, {{.Reason}}: {{.Message}}\n{{end}}",
		fmt.Sprintf("%s (%s: %q)", conditionType, reason, message))
}

func beReady() types.GomegaMatcher { return beIn(shoalv1.ReadyCondition, "", "") }

func beReconciling(reason, message string) types.GomegaMatcher {
	return beIn(shoalv1.ReconcilingCondition, reason, message)
}

func beStalled(reason, message string) types.GomegaMatcher {
	return beIn(shoalv1.StalledCondition, reason, message)
}
