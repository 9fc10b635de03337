package controllers

import (
	"bytes"
	"context"
	"fmt"
	"maps"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
)

// keepSecret keeps a Secret with values that the operator makes up, and that users may replace.
// complete is given the stored one, which is empty if there is none.
func (o *operator) keepSecret(
	ctx context.Context, owner resource, role children.Role, complete func(stored *corev1.Secret) *corev1ac.SecretApplyConfiguration,
) error {
	stored := &corev1.Secret{}
	if err := o.live.Get(ctx, childKey(owner, role), stored); client.IgnoreNotFound(err) != nil {
		return err
	}
	desired := complete(stored)
	// A whole Secret is not applied: that could undo a rotation made since it was read.
	if maps.EqualFunc(stored.Data, desired.Data, bytes.Equal) &&
		metav1.IsControlledBy(stored, owner) && stored.Labels[children.ManagedByLabel] == children.ManagedBy {
		return nil
	}
	_, err := apply(ctx, o, desired, corev1ac.ExtractSecret)
	return err
}

// readKey returns a value, with no white space around it, from a Secret that a resource names.
// A pod that lacks a key does not say why it waits.
func (o *operator) readKey(ctx context.Context, r resource, name shoalv1.ObjectName, key string) (string, error) {
	secret := &corev1.Secret{}
	switch err := o.live.Get(ctx, keyIn(r.GetNamespace(), name), secret); {
	case apierrors.IsNotFound(err):
		return "", o.missing(r, fmt.Sprintf("Secret %s does not exist", name))
	case err != nil:
		return "", err
	}
	value := bytes.TrimSpace(secret.Data[key])
	if len(value) == 0 {
		return "", o.missing(r, fmt.Sprintf("Secret %s has no key %s", name, key))
	}
	return string(value), nil
}
