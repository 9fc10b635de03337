package controllers

import (
	"cmp"
	"context"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"
	appsv1ac "k8s.io/client-go/applyconfigurations/apps/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/builder"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/token"
)

type swarmReconciler struct {
	*operator
	scaling memory[scaling]
	// tokens lets a deleted Secret be restored as it was, so that running pods stay in step.
	tokens memory[children.SwarmTokens]
}

func (r *swarmReconciler) setUp(manager ctrl.Manager) error {
	return r.watchExposure(ctrl.NewControllerManagedBy(manager), &shoalv1.Swarm{}).
		For(&shoalv1.Swarm{}, builder.WithPredicates(specChanged)).
		Owns(&appsv1.Deployment{}).
		Owns(&policyv1.PodDisruptionBudget{}).
		Owns(&networkingv1.NetworkPolicy{}).
		WatchesRawSource(r.audience.source(func(q queue, swarm types.NamespacedName, _, _ stats.Swarm) {
			q.Add(ctrl.Request{NamespacedName: swarm})
		})).
		WithOptions(r.controllerOptions()).
		Complete(r)
}

func (r *swarmReconciler) Reconcile(ctx context.Context, request ctrl.Request) (ctrl.Result, error) {
	swarm := &shoalv1.Swarm{}
	err := r.get(ctx, request.NamespacedName, swarm)
	if err == nil && swarm.DeletionTimestamp != nil {
		// Video is removed on the user's last word, which the cache may not have.
		err = r.reread(ctx, swarm)
	}
	if client.IgnoreNotFound(err) != nil {
		return ctrl.Result{}, err
	}
	before := swarm.DeepCopy()
	if apierrors.IsNotFound(err) || swarm.DeletionTimestamp != nil {
		r.audience.forget(request.NamespacedName)
		r.scaling.forget(request.NamespacedName)
		if err := r.finalize(ctx, swarm); err != nil {
			return r.conclude(ctx, before, swarm, ready{}, err)
		}
		r.tokens.forget(request.NamespacedName)
		return ctrl.Result{}, nil
	}
	err = r.reconcile(ctx, swarm)
	return r.conclude(ctx, before, swarm, ready{reason: shoalv1.AvailableReason, message: "Serving at " + swarm.Status.URL}, err)
}

func (r *swarmReconciler) reconcile(ctx context.Context, swarm *shoalv1.Swarm) error {
	if err := r.holdFinalizer(ctx, swarm, swarm.Spec.Storage.DeletionPolicy == shoalv1.DeleteVideo); err != nil {
		return err
	}
	swarm.Status.Peers.Selector = labels.Set(children.Selector(shoalv1.SwarmLabel, swarm.Name, children.Peer)).String()
	tokens, err := r.applyFoundations(ctx, swarm)
	if err != nil {
		return err
	}
	claim, err := r.ensureClaim(ctx, swarm)
	if err != nil {
		return err
	}
	r.audience.follow(client.ObjectKeyFromObject(swarm), children.TrackerURL(swarm))

	// No obstacle from here on keeps the rest of the fleet from being restored and scaled.
	return worst(
		r.checkSecrets(ctx, swarm),
		r.fitClaim(ctx, swarm, claim),
		r.keepNetworkPolicies(ctx, swarm),
		r.expose(ctx, swarm, children.SwarmExposure(swarm), &swarm.Status.URL),
		r.exposeSTUN(ctx, swarm),
		r.runFleet(ctx, swarm, tokens),
	)
}

// applyFoundations makes what pods rely on, so none is made while one of these is someone else's.
func (r *swarmReconciler) applyFoundations(ctx context.Context, swarm *shoalv1.Swarm) (children.SwarmTokens, error) {
	tokens, err := recall(r.operator, swarm, "applied tokens", func() (children.SwarmTokens, error) { return r.applyTokens(ctx, swarm) })
	if err != nil {
		return tokens, err
	}
	for _, service := range children.InternalServices(swarm) {
		if _, err := apply(ctx, r.operator, service, corev1ac.ExtractService); err != nil {
			return tokens, err
		}
	}
	return tokens, nil
}

// checkSecrets confirms that those which the pods need in order to start are there.
func (r *swarmReconciler) checkSecrets(ctx context.Context, swarm *shoalv1.Swarm) error {
	_, err := recall(r.operator, swarm, "secrets", func() (struct{}, error) {
		return struct{}{}, worst(r.checkCredentials(ctx, swarm), r.checkTURNSecrets(ctx, swarm))
	})
	return err
}

func (r *swarmReconciler) applyTokens(ctx context.Context, swarm *shoalv1.Swarm) (children.SwarmTokens, error) {
	var tokens children.SwarmTokens
	known := r.tokens.of(swarm)
	err := r.keepSecret(ctx, swarm, children.Tokens, func(secret *corev1.Secret) *corev1ac.SecretApplyConfiguration {
		stored := children.ReadTokens(secret)
		tokens.Store, tokens.Router = cmp.Or(stored.Store, known.Store, token.New()), cmp.Or(stored.Router, known.Router, token.New())
		return children.TokensSecret(swarm, tokens)
	})
	if err != nil {
		return children.SwarmTokens{}, err
	}
	*known = tokens
	return tokens, nil
}

func (r *swarmReconciler) runFleet(ctx context.Context, swarm *shoalv1.Swarm, tokens children.SwarmTokens) error {
	step, err := r.decide(ctx, swarm)
	if err != nil {
		return err
	}
	fleet := children.Fleet{Swarm: swarm, Images: r.images, Tokens: tokens, Transmitters: count(step.Transmitters)}

	var obstacles []error
	var storeErr error
	for _, desired := range fleet.Deployments() {
		deployment, err := apply(ctx, r.operator, desired, appsv1ac.ExtractDeployment)
		if err != nil {
			obstacles = append(obstacles, err)
			continue
		}
		role, needed := children.Role(deployment.Labels[shoalv1.ComponentLabel]), *deployment.Spec.Replicas
		if role == children.Transmitter {
			r.scaled(swarm, step, deployment)
			// A pin may be below the minimum.
			needed = min(needed, swarm.Spec.Transmitters.MinReplicas)
		}
		if role == children.Peer {
			swarm.Status.Peers.Replicas = deployment.Status.Replicas
		}
		if role == children.StoreRole(swarm) {
			storeErr = r.checkStore(ctx, swarm, deployment)
		}
		obstacles = append(obstacles, r.checkRollout(ctx, swarm, deployment, needed), r.keepBudget(ctx, swarm, role, deployment))
	}
	return worst(append(obstacles, storeErr)...)
}
