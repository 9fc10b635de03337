package controllers

import (
	"context"

	corev1 "k8s.io/api/core/v1"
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

func (r *swarmReconciler) checkTURNSecrets(ctx context.Context, swarm *shoalv1.Swarm) error {
	for _, server := range swarm.Spec.ICEServers {
		if server.SecretRef == nil {
			continue
		}
		if _, err := r.readKey(ctx, swarm, server.SecretRef.Name, shoalv1.TURNSecretKey); err != nil {
			return err
		}
	}
	return nil
}
