package children

import (
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	appsv1ac "k8s.io/client-go/applyconfigurations/apps/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

// ExternalURL is where a router outside the cluster is reached.
func ExternalURL(router *shoalv1.MediaRouter) string {
	return strings.TrimRight(router.Spec.Expose.PublicURL, "/")
}

// NeighborURL is where one router reaches another. It is empty while the other has no such address.
func NeighborURL(from, to *shoalv1.MediaRouter) string {
	switch {
	case to.Spec.External:
		return ExternalURL(to)
	case from.Spec.External:
		return to.Status.URL
	}
	return "http://" + host(Name(to.Name, Router), to.Namespace)
}

// Gateway is everything that a MediaRouter's Deployment is made from.
type Gateway struct {
	Router *shoalv1.MediaRouter
	Swarm  *shoalv1.Swarm
	Images Images
	Tokens SwarmTokens
	// URL is where viewers are sent.
	URL string
}

// Deployment has one pod, since two would each fetch every block. Nothing of the mesh is in it,
// so no pod restarts when the mesh changes.
func (g Gateway) Deployment() *appsv1ac.DeploymentApplyConfiguration {
	given := g.Router.Spec
	router := g.Images.server(Router, given.Resources, publicPort, internalPort).WithArgs("router",
		flag("name", g.Router.Name),
		flag("upstream", clusterURL(g.Swarm)),
		flag("advertise-url", g.URL),
		flag("uplink", number(given.Uplink)),
		flag("policy", given.Priority.Policy),
		flag("temporal-weight", string(given.Priority.TemporalWeight)),
		flag("listen", publicPort.listen()),
		flag("internal-listen", internalPort.listen()),
	)
	for _, subnet := range given.Subnets {
		router.WithArgs(flag("subnet", subnet))
	}
	spec := pod(router)
	if len(given.ImagePullSecrets) == 0 {
		given.ImagePullSecrets = g.Swarm.Spec.ImagePullSecrets
	}
	place(spec, given.Workload, given.ImagePullSecrets)
	mountCache(spec, given.Cache.Size)

	deployment := ofRouter(g.Router).deployment(Router, 1, spec)
	if claim := given.Cache.ClaimName; claim != "" {
		keepCacheOn(deployment, string(claim))
	} else {
		linger(spec)
	}
	g.Tokens.grantRouter(deployment, g.Swarm.Name)
	return deployment
}

func keepCacheOn(deployment *appsv1ac.DeploymentApplyConfiguration, claim string) {
	spec := deployment.Spec.Template.Spec
	spec.SecurityContext.WithFSGroup(user).WithFSGroupChangePolicy(corev1.FSGroupChangeOnRootMismatch)
	spec.Volumes[0].EmptyDir = nil
	spec.Volumes[0].WithPersistentVolumeClaim(corev1ac.PersistentVolumeClaimVolumeSource().WithClaimName(claim))
	// A cache belongs to one process, and a second pod might not be able to attach the volume.
	deployment.Spec.WithStrategy(appsv1ac.DeploymentStrategy().WithType(appsv1.RecreateDeploymentStrategyType))
}
