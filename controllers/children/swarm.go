package children

import (
	"strconv"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	appsv1ac "k8s.io/client-go/applyconfigurations/apps/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"
	"k8s.io/utils/ptr"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/stats"
)

const dataDir = "/data"

// InternalServices are those by which a Swarm's pods, and the operator, find its roles.
func InternalServices(swarm *shoalv1.Swarm) []*corev1ac.ServiceApplyConfiguration {
	f := ofSwarm(swarm)
	services := []*corev1ac.ServiceApplyConfiguration{f.members(Tracker), f.members(Transmitter)}
	if StoreRole(swarm) == Origin {
		services = append(services, f.internalService(Origin))
	}
	return services
}

// Fleet is everything that a Swarm's Deployments are made from.
type Fleet struct {
	Swarm        *shoalv1.Swarm
	Images       Images
	Tokens       SwarmTokens
	Transmitters int32
}

// Deployments returns one for each role, the store's first.
func (f Fleet) Deployments() []*appsv1ac.DeploymentApplyConfiguration {
	var deployments []*appsv1ac.DeploymentApplyConfiguration
	if StoreRole(f.Swarm) == Origin {
		deployments = append(deployments, f.origin())
	}
	return append(deployments, f.transmitter(), f.tracker(), f.peer())
}

func (f Fleet) deployment(role Role, given shoalv1.Workload, replicas int32, spec *corev1ac.PodSpecApplyConfiguration) *appsv1ac.DeploymentApplyConfiguration {
	place(spec, given, f.Swarm.Spec.ImagePullSecrets)
	if role != Origin {
		ofSwarm(f.Swarm).spread(spec, role)
	}
	return ofSwarm(f.Swarm).deployment(role, replicas, spec)
}

func (f Fleet) origin() *appsv1ac.DeploymentApplyConfiguration {
	spec := pod(f.Images.server(Origin, f.Swarm.Spec.Origin.Resources, internalPort).
		WithArgs("origin", flag("dir", dataDir), flag("internal-listen", internalPort.listen())))
	spec.SecurityContext.WithFSGroup(user).WithFSGroupChangePolicy(corev1.FSGroupChangeOnRootMismatch)
	mount(spec, dataDir, corev1ac.Volume().WithPersistentVolumeClaim(
		corev1ac.PersistentVolumeClaimVolumeSource().WithClaimName(Name(f.Swarm.Name, Origin))))

	deployment := f.deployment(Origin, f.Swarm.Spec.Origin.Workload, 1, spec)
	// A second pod, on another node, could not attach the volume.
	deployment.Spec.WithStrategy(appsv1ac.DeploymentStrategy().WithType(appsv1.RecreateDeploymentStrategyType))
	f.Tokens.grantStore(deployment, f.Swarm.Name)
	return deployment
}

func (f Fleet) transmitter() *appsv1ac.DeploymentApplyConfiguration {
	given := f.Swarm.Spec.Transmitters
	spec := pod(f.Images.server(Transmitter, given.Resources, internalPort, publicPort).WithArgs("transmitter",
		flag("store", storeSpec(f.Swarm)),
		flag("listen", publicPort.listen()),
		flag("internal-listen", internalPort.listen()),
		flag("bandwidth", number(given.Bandwidth)),
		flag("cache-size", number(given.CacheSize)),
		flag("trackers", internalAddress(f.Swarm, Tracker)),
		flag("shutdown-delay", "5s"),
		flag("transmitters", internalAddress(f.Swarm, Transmitter)),
	))
	spec.Containers[0].WithEnv(podIP()).WithArgs(advertise)
	if !ptr.Deref(f.Swarm.Spec.Dashboard.Enabled, true) {
		spec.Containers[0].WithArgs(flag("dashboard", "false"))
	}
	grantS3(spec, f.Swarm.Spec.Storage.S3)
	linger(spec)

	deployment := f.deployment(Transmitter, given.Workload, f.Transmitters, spec)
	deployment.Spec.WithMinReadySeconds(provenSeconds)
	sendMulticast(deployment.Spec.Template, given.Multicast)
	if StoreRole(f.Swarm) == Transmitter {
		f.Tokens.grantStore(deployment, f.Swarm.Name)
	}
	return deployment
}

// sendMulticast needs no NetworkPolicy, since none restricts what a pod sends.
func sendMulticast(template *corev1ac.PodTemplateSpecApplyConfiguration, given *shoalv1.Multicast) {
	const networksAnnotation, device = "k8s.v1.cni.cncf.io/networks", "multicast"
	if given == nil {
		return
	}
	template.Spec.Containers[0].WithArgs(flag("multicast-ttl", strconv.Itoa(int(given.TTL))))
	if given.Network != "" {
		template.WithAnnotations(map[string]string{networksAnnotation: string(given.Network) + "@" + device})
		template.Spec.Containers[0].WithArgs(flag("multicast-interface", device))
	}
}

// advertise tells a replica which member of its Service it is. It needs podIP.
const advertise = "--advertise=$(POD_IP)"

func podIP() *corev1ac.EnvVarApplyConfiguration {
	return corev1ac.EnvVar().WithName("POD_IP").WithValueFrom(corev1ac.EnvVarSource().
		WithFieldRef(corev1ac.ObjectFieldSelector().WithAPIVersion("v1").WithFieldPath("status.podIP")))
}

func (f Fleet) tracker() *appsv1ac.DeploymentApplyConfiguration {
	given := f.Swarm.Spec
	tracker := f.Images.server(Tracker, given.Tracker.Resources, internalPort, publicPort).
		WithEnv(podIP()).
		WithArgs("tracker",
			flag("listen", publicPort.listen()),
			flag("internal-listen", internalPort.listen()),
			advertise,
			flag("trackers", internalAddress(f.Swarm, Tracker)),
			flag("transmitters", internalAddress(f.Swarm, Transmitter)),
			flag("prefetch-factor", string(given.Capacity.PrefetchFactor)),
			flag("upload-utilization", string(given.Capacity.UploadUtilization)),
		)
	for _, prefix := range given.Expose.TrustedProxies {
		tracker.WithArgs(flag("trusted-proxy", prefix))
	}
	spec := pod(tracker)
	offerICEServers(spec, f.Swarm)
	deployment := f.deployment(Tracker, given.Tracker.Workload, given.Tracker.Replicas, spec)
	f.Tokens.grantRouter(deployment, f.Swarm.Name)
	return deployment
}

func (f Fleet) peer() *appsv1ac.DeploymentApplyConfiguration {
	given := f.Swarm.Spec.Peers
	spec := pod(f.Images.server(Peer, given.Resources, internalPort).WithArgs("seed", clusterURL(f.Swarm),
		flag("uplink", number(given.Uplink)),
		flag("stats-url", TrackerURL(f.Swarm)+stats.SwarmPath),
		flag("transmitters", internalAddress(f.Swarm, Transmitter)),
		flag("internal-listen", internalPort.listen()),
	))
	mountCache(spec, given.CacheSize)
	return f.deployment(Peer, given.Workload, given.Replicas, spec)
}
