package controllers

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

// maxMessage keeps a message within the 1 kB that an event allows.
const maxMessage = 1000

// resource is one of our three kinds.
type resource interface {
	client.Object
	ReconcileStatus() *shoalv1.ReconcileStatus
}

// ready is the outcome of a reconciliation that met no obstacle.
type ready struct {
	reason, message string
	// again is when to look again unprompted. Zero is never.
	again time.Duration
}

// An obstacle is an error that is expected, and is shown in the status instead of the log.
type obstacle struct {
	reason, message string
	// stalled means that a person must act.
	stalled bool
	again   time.Duration
	cause   error
}

func (o *obstacle) Error() string { return o.message }
func (o *obstacle) Unwrap() error { return o.cause }

func waiting(reason, format string, args ...any) *obstacle {
	return &obstacle{reason: reason, message: fmt.Sprintf(format, args...)}
}

func stalling(reason, format string, args ...any) *obstacle {
	return &obstacle{reason: reason, message: fmt.Sprintf(format, args...), stalled: true}
}

// retryIn is for an obstacle whose end no watch would report.
func (o *obstacle) retryIn(delay time.Duration) *obstacle {
	o.again = delay
	return o
}

// retryWithin brings forward the next attempt after an obstacle.
func retryWithin(err error, delay time.Duration) error {
	if met, ok := errors.AsType[*obstacle](err); ok && (met.again == 0 || delay < met.again) {
		met.again = delay
	}
	return err
}

// undecidedError leaves a ready resource ready: the error says nothing about whether it serves.
type undecidedError struct{ *obstacle }

func (u undecidedError) Unwrap() error { return u.obstacle }

// disproves reports whether an error shows that a resource does not serve as its spec says.
func disproves(err error) bool {
	_, expected := errors.AsType[*obstacle](err)
	_, undecided := errors.AsType[undecidedError](err)
	return expected && !undecided
}

// worst picks what to report of several errors: the first that stalls, or else the first.
func worst(errs ...error) error {
	var first error
	for _, err := range errs {
		if o, ok := errors.AsType[*obstacle](err); ok && o.stalled {
			return err
		}
		if first == nil {
			first = err
		}
	}
	return first
}

// holds reports whether a condition is true of the resource's present spec.
func holds(r resource, conditionType string) bool {
	condition := meta.FindStatusCondition(r.ReconcileStatus().Conditions, conditionType)
	return condition != nil && condition.Status == metav1.ConditionTrue && condition.ObservedGeneration == r.GetGeneration()
}

// conditionOf returns a copy of a condition, which is empty if the resource has none of the type.
func conditionOf(r resource, conditionType string) metav1.Condition {
	if condition := meta.FindStatusCondition(r.ReconcileStatus().Conditions, conditionType); condition != nil {
		return *condition
	}
	return metav1.Condition{}
}

func shorten(message string) string {
	if len(message) > maxMessage {
		message = message[:maxMessage] + "..."
	}
	return strings.ToValidUTF8(message, "")
}

func setCondition(r resource, conditionType string, status metav1.ConditionStatus, reason, message string) {
	meta.SetStatusCondition(&r.ReconcileStatus().Conditions, metav1.Condition{
		Type: conditionType, Status: status, ObservedGeneration: r.GetGeneration(),
		Reason: reason, Message: shorten(message),
	})
}

// summarize sets the three kstatus conditions. The one that is named, if any, is true.
func summarize(r resource, abnormal, reason, message string) {
	status := r.ReconcileStatus()
	status.ObservedGeneration = r.GetGeneration()
	if abnormal == "" {
		setCondition(r, shoalv1.ReadyCondition, metav1.ConditionTrue, reason, message)
	} else {
		setCondition(r, shoalv1.ReadyCondition, metav1.ConditionFalse, reason, message)
		setCondition(r, abnormal, metav1.ConditionTrue, reason, message)
	}
	for _, conditionType := range []string{shoalv1.ReconcilingCondition, shoalv1.StalledCondition} {
		if conditionType != abnormal {
			meta.RemoveStatusCondition(&status.Conditions, conditionType)
		}
	}
}

// conclude turns the outcome of a reconciliation into conditions, events and the next attempt.
// It writes the status only if that has changed.
func (o *operator) conclude(ctx context.Context, before, r resource, outcome ready, err error) (ctrl.Result, error) {
	if err != nil && errors.Is(ctx.Err(), context.Canceled) {
		// The manager is stopping, which is no fault of the resource.
		return ctrl.Result{}, nil
	}
	result := ctrl.Result{RequeueAfter: outcome.again}
	met, expected := errors.AsType[*obstacle](err)
	switch {
	case err == nil:
		summarize(r, "", outcome.reason, outcome.message)
	case !disproves(err) && holds(r, shoalv1.ReadyCondition):
	case !expected:
		summarize(r, shoalv1.ReconcilingCondition, shoalv1.RetryingReason, err.Error())
	case met.stalled:
		summarize(r, shoalv1.StalledCondition, met.reason, met.message)
	default:
		summarize(r, shoalv1.ReconcilingCondition, met.reason, met.message)
	}
	if expected {
		result.RequeueAfter, err = met.again, nil
	}

	// Adding a finalizer is a write of its own, which is no reason for this one.
	before.SetFinalizers(r.GetFinalizers())
	before.SetResourceVersion(r.GetResourceVersion())
	if !equality.Semantic.DeepEqual(before, r) {
		switch failure := o.client.Status().Update(ctx, r); {
		case apierrors.IsConflict(failure):
			return ctrl.Result{RequeueAfter: o.pace.Poll / 30}, nil
		case failure != nil:
			return ctrl.Result{}, client.IgnoreNotFound(failure)
		}
		o.wrote(r)
		o.announce(before, r)
	}
	if err != nil {
		return ctrl.Result{}, err
	}
	return result, nil
}

// announce records an event when a resource becomes ready, stops being so, or stalls anew.
func (o *operator) announce(before, r resource) {
	old, now := conditionOf(before, shoalv1.ReadyCondition), conditionOf(r, shoalv1.ReadyCondition)
	if old.Status == now.Status && old.Reason == now.Reason && old.Message == now.Message {
		return
	}
	switch {
	case now.Status == metav1.ConditionTrue:
		o.record(r, corev1.EventTypeNormal, now.Reason, now.Message)
	case holds(r, shoalv1.StalledCondition), holds(before, shoalv1.ReadyCondition) && r.GetDeletionTimestamp() == nil:
		o.record(r, corev1.EventTypeWarning, now.Reason, now.Message)
	}
}

func (o *operator) record(r resource, eventType, reason, message string) {
	o.events.Eventf(r, nil, eventType, reason, "Reconcile", "%s", message)
}

// count fits a figure that another process reported into a status field.
func count[N int | float64](n N) int32 { return int32(min(max(float64(n), 0), math.MaxInt32)) }

func percent(share float64) int32 { return min(count(math.Round(100*share)), 100) }
