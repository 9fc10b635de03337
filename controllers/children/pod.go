package children

import (
	"strconv"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	"k8s.io/apimachinery/pkg/util/intstr"
	appsv1ac "k8s.io/client-go/applyconfigurations/apps/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"
	metav1ac "k8s.io/client-go/applyconfigurations/meta/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

// Images are what the children run.
type Images struct {
	// Peer runs every role but the packager and the ingest.
	Peer       string
	Packager   string
	PullPolicy corev1.PullPolicy
}

const (
	user = 65532
	// gracePeriod covers a role's shutdown delay and the requests that are under way, in seconds.
	gracePeriod   = 35
	lingerSeconds = 10
	// provenSeconds is how long a new transmitter must have been ready before a rollout removes an old one.
	provenSeconds = 5
	cacheDir      = "/cache"
)

type port struct {
	name   string
	number int32
}

var (
	publicPort   = port{"http", 8080}
	internalPort = port{"internal", 9090}
)

func (p port) listen() string { return ":" + strconv.Itoa(int(p.number)) }

func (p port) of(protocol corev1.Protocol) *corev1ac.ContainerPortApplyConfiguration {
	return corev1ac.ContainerPort().WithName(p.name).WithContainerPort(p.number).WithProtocol(protocol)
}

// requests are the defaults of a role: about what a server uses when idle, and an encoder at its peak.
type requests struct{ cpu, memory string }

var defaultRequests = map[Role]requests{
	Origin:      {"10m", "32Mi"},
	Tracker:     {"10m", "32Mi"},
	Transmitter: {"25m", "64Mi"},
	Peer:        {"25m", "64Mi"},
	Router:      {"25m", "64Mi"},
	Packager:    {"100m", "640Mi"},
	Ingest:      {"100m", "640Mi"},
}

// flag keeps a value from being read as another flag, or as $(VARIABLE) by the kubelet.
func flag(name, value string) string {
	return "--" + name + "=" + strings.ReplaceAll(value, "$", "$$")
}

func number(q *resource.Quantity) string { return strconv.FormatInt(q.Value(), 10) }

func container(role Role, image string, policy corev1.PullPolicy, given shoalv1.Resources) *corev1ac.ContainerApplyConfiguration {
	return corev1ac.Container().WithName(string(role)).
		WithImage(image).WithImagePullPolicy(policy).
		WithResources(resources(defaultRequests[role], given)).
		WithSecurityContext(corev1ac.SecurityContext().
			WithAllowPrivilegeEscalation(false).
			WithReadOnlyRootFilesystem(true).
			WithCapabilities(corev1ac.Capabilities().WithDrop("ALL")))
}

// server is a container that is probed on the first of its ports.
func (i Images) server(role Role, given shoalv1.Resources, ports ...port) *corev1ac.ContainerApplyConfiguration {
	probe := func(path string, period int32) *corev1ac.ProbeApplyConfiguration {
		return corev1ac.Probe().
			WithHTTPGet(corev1ac.HTTPGetAction().WithPath(path).WithPort(intstr.FromString(ports[0].name))).
			WithPeriodSeconds(period).WithTimeoutSeconds(5).WithFailureThreshold(4)
	}
	server := container(role, i.Peer, i.PullPolicy, given).
		WithTerminationMessagePolicy(corev1.TerminationMessageFallbackToLogsOnError).
		WithReadinessProbe(probe("/readyz", 2)).
		WithLivenessProbe(probe("/healthz", 20))
	for _, p := range ports {
		server.WithPorts(p.of(corev1.ProtocolTCP))
	}
	return server
}

func resources(defaults requests, given shoalv1.Resources) *corev1ac.ResourceRequirementsApplyConfiguration {
	requested, limits := resourceList(given.Requests), resourceList(given.Limits)
	for name, amount := range map[corev1.ResourceName]string{corev1.ResourceCPU: defaults.cpu, corev1.ResourceMemory: defaults.memory} {
		_, hasRequest := requested[name]
		// A default could be above the limit. Kubernetes takes the limit as the request.
		if _, hasLimit := limits[name]; !hasRequest && !hasLimit {
			requested[name] = resource.MustParse(amount)
		}
	}
	requirements := corev1ac.ResourceRequirements()
	if len(requested) > 0 {
		requirements.WithRequests(requested)
	}
	if len(limits) > 0 {
		requirements.WithLimits(limits)
	}
	return requirements
}

func resourceList(given shoalv1.ResourceList) corev1.ResourceList {
	list := corev1.ResourceList{}
	for name, amount := range map[corev1.ResourceName]*resource.Quantity{
		corev1.ResourceCPU:              given.CPU,
		corev1.ResourceMemory:           given.Memory,
		corev1.ResourceEphemeralStorage: given.EphemeralStorage,
	} {
		if amount != nil {
			// As the API server does, which would otherwise look like an edit.
			rounded := amount.DeepCopy()
			rounded.RoundUp(resource.Milli)
			list[name] = rounded
		}
	}
	return list
}

// pod passes the restricted Pod Security profile, and cannot talk to the API server.
func pod(only *corev1ac.ContainerApplyConfiguration) *corev1ac.PodSpecApplyConfiguration {
	return corev1ac.PodSpec().WithContainers(only).
		WithAutomountServiceAccountToken(false).
		// A Service named "shoal-store" would otherwise add SHOAL_STORE_ variables.
		WithEnableServiceLinks(false).
		WithTerminationGracePeriodSeconds(gracePeriod).
		WithSecurityContext(corev1ac.PodSecurityContext().
			WithRunAsNonRoot(true).WithRunAsUser(user).WithRunAsGroup(user).
			WithSeccompProfile(corev1ac.SeccompProfile().WithType(corev1.SeccompProfileTypeRuntimeDefault)))
}

// linger keeps a deleted pod serving, and ready, until proxies and load balancers have heard of
// its going. Kubernetes sends a Service's traffic to such a pod while it has no other.
func linger(spec *corev1ac.PodSpecApplyConfiguration) {
	spec.Containers[0].WithLifecycle(corev1ac.Lifecycle().WithPreStop(
		corev1ac.LifecycleHandler().WithSleep(corev1ac.SleepAction().WithSeconds(lingerSeconds))))
	spec.WithTerminationGracePeriodSeconds(lingerSeconds + gracePeriod)
}

// mount adds a volume to a pod and to its container.
func mount(spec *corev1ac.PodSpecApplyConfiguration, path string, volume *corev1ac.VolumeApplyConfiguration) {
	name := strings.TrimPrefix(path, "/")
	at := corev1ac.VolumeMount().WithName(name).WithMountPath(path)
	if claim := volume.PersistentVolumeClaim; claim != nil {
		at.ReadOnly = claim.ReadOnly
	}
	spec.WithVolumes(volume.WithName(name))
	spec.Containers[0].WithVolumeMounts(at)
}

// mountKey gives a pod one key of a Secret as a file of that name. Unlike a variable, it follows the Secret with no restart.
func mountKey(spec *corev1ac.PodSpecApplyConfiguration, dir string, secret *shoalv1.SecretReference, key string) {
	mount(spec, dir, corev1ac.Volume().WithSecret(corev1ac.SecretVolumeSource().WithSecretName(string(secret.Name)).
		WithItems(corev1ac.KeyToPath().WithKey(key).WithPath(key))))
}

// mountCache gives a pod a cache directory. The volume has no size limit, since the
// kubelet would evict the pod for the file system's overhead; the role keeps to its size.
func mountCache(spec *corev1ac.PodSpecApplyConfiguration, size *resource.Quantity) {
	spec.Containers[0].WithArgs(flag("cache-dir", cacheDir), flag("cache-size", number(size)))
	mount(spec, cacheDir, corev1ac.Volume().WithEmptyDir(corev1ac.EmptyDirVolumeSource()))
}

func secretEnv(variable, secret, key string) *corev1ac.EnvVarApplyConfiguration {
	return corev1ac.EnvVar().WithName(variable).WithValueFrom(corev1ac.EnvVarSource().
		WithSecretKeyRef(corev1ac.SecretKeySelector().WithName(secret).WithKey(key)))
}

func (f family) deployment(role Role, replicas int32, spec *corev1ac.PodSpecApplyConfiguration) *appsv1ac.DeploymentApplyConfiguration {
	return appsv1ac.Deployment(f.name(role), f.owner.GetNamespace()).
		WithLabels(f.labels(role)).WithOwnerReferences(f.reference()).
		WithSpec(appsv1ac.DeploymentSpec().
			WithReplicas(replicas).
			WithRevisionHistoryLimit(2).
			WithSelector(metav1ac.LabelSelector().WithMatchLabels(f.selector(role))).
			WithStrategy(appsv1ac.DeploymentStrategy().WithType(appsv1.RollingUpdateDeploymentStrategyType).
				WithRollingUpdate(appsv1ac.RollingUpdateDeployment().WithMaxUnavailable(intstr.FromInt32(0)))).
			WithTemplate(corev1ac.PodTemplateSpec().WithLabels(f.labels(role)).WithSpec(spec)))
}
