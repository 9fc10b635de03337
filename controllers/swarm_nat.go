package controllers

import (
	"bytes"
	"context"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
)

// exposeSTUN keeps or removes the STUN Service, and puts its address in the status, from which the trackers get it.
func (r *swarmReconciler) exposeSTUN(ctx context.Context, swarm *shoalv1.Swarm) error {
	if swarm.Spec.STUN == nil {
		swarm.Status.STUNAddress = ""
		return r.prune(ctx, swarm, children.Name(swarm.Name, children.STUN), &corev1.Service{})
	}
	service, err := apply(ctx, r.operator, children.STUNService(swarm), corev1ac.ExtractService)
	if err != nil {
		return err
	}
	swarm.Status.STUNAddress = children.STUNAddress(swarm.Spec.STUN, service)
	return checkAddress(service, swarm.Status.STUNAddress)
}

// checkTURNSecrets looks for the key too, since a pod that lacks it does not say why it waits.
func (r *swarmReconciler) checkTURNSecrets(ctx context.Context, swarm *shoalv1.Swarm) error {
	for _, server := range swarm.Spec.ICEServers {
		if server.SecretRef == nil {
			continue
		}
		name, secret := server.SecretRef.Name, &corev1.Secret{}
		switch err := r.live.Get(ctx, keyIn(swarm.Namespace, name), secret); {
		case apierrors.IsNotFound(err):
			return r.missing(swarm, fmt.Sprintf("Secret %s does not exist", name))
		case err != nil:
			return err
		case len(bytes.TrimSpace(secret.Data[shoalv1.TURNSecretKey])) == 0:
			return r.missing(swarm, fmt.Sprintf("Secret %s has no key %s", name, shoalv1.TURNSecretKey))
		}
	}
	return nil
}
