package children

import (
	appsv1ac "k8s.io/client-go/applyconfigurations/apps/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

// RouterService is where a site's viewers reach its router.
func RouterService(router *shoalv1.MediaRouter) *corev1ac.ServiceApplyConfiguration {
	f := ofRouter(router)
	return f.exposedService(f.name(Router), Router, router.Spec.Expose.Service)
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

// Deployment has one pod, since two would each fetch every block.
func (g Gateway) Deployment() *appsv1ac.DeploymentApplyConfiguration {
	given := g.Router.Spec
	router := g.Images.server(Router, given.Resources, publicPort).WithArgs("router",
		flag("name", g.Router.Name),
		flag("upstream", clusterURL(g.Swarm)),
		flag("advertise-url", g.URL),
		flag("uplink", number(given.Uplink)),
		flag("temporal-weight", string(given.Priority.TemporalWeight)),
		flag("listen", publicPort.listen()),
	)
	for _, subnet := range given.Subnets {
		router.WithArgs(flag("subnet", subnet))
	}
	spec := pod(router)
	mountCache(spec, given.Cache.Size)

	deployment := ofRouter(g.Router).deployment(Router, 1, spec)
	g.Tokens.grantRouter(deployment, g.Swarm.Name)
	return deployment
}
