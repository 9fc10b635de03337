package children

import (
	"cmp"
	"net"
	"strconv"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

const exposedPort = 80

// host leaves out the cluster's domain, which a pod's search path supplies.
func host(service, namespace string) string { return service + "." + namespace + ".svc" }

// internalAddress is the HOST:PORT of a role's internal port.
func internalAddress(swarm *shoalv1.Swarm, role Role) string {
	return net.JoinHostPort(host(Name(swarm.Name, role), swarm.Namespace), strconv.Itoa(int(internalPort.number)))
}

// TrackerURL is where the trackers report.
func TrackerURL(swarm *shoalv1.Swarm) string { return "http://" + internalAddress(swarm, Tracker) }

// StoreRole is the role whose pods serve the store API.
func StoreRole(swarm *shoalv1.Swarm) Role {
	if swarm.Spec.Storage.S3 != nil {
		return Transmitter
	}
	return Origin
}

// StoreURL is where the store API is served.
func StoreURL(swarm *shoalv1.Swarm) string {
	return "http://" + internalAddress(swarm, StoreRole(swarm))
}

func clusterURL(swarm *shoalv1.Swarm) string {
	return "http://" + host(SwarmServiceName(swarm.Name), swarm.Namespace)
}

func loadBalancerHost(service *corev1.Service) string {
	for _, ingress := range service.Status.LoadBalancer.Ingress {
		if address := cmp.Or(ingress.Hostname, ingress.IP); address != "" {
			return address
		}
	}
	return ""
}

func (f family) service(name string, role Role, number int32, target port) *corev1ac.ServiceApplyConfiguration {
	return corev1ac.Service(name, f.owner.GetNamespace()).
		WithLabels(f.labels(role)).WithOwnerReferences(f.reference()).
		WithSpec(corev1ac.ServiceSpec().WithType(corev1.ServiceTypeClusterIP).WithSelector(f.selector(role)).
			WithPorts(corev1ac.ServicePort().WithName(target.name).WithProtocol(corev1.ProtocolTCP).
				WithPort(number).WithTargetPort(intstr.FromString(target.name))))
}

func (f family) internalService(role Role) *corev1ac.ServiceApplyConfiguration {
	return f.service(f.name(role), role, internalPort.number, internalPort)
}

// members is a headless Service: its DNS answer is the role's ready pods. It has one IP family,
// since a pod with two addresses would count twice.
func (f family) members(role Role) *corev1ac.ServiceApplyConfiguration {
	service := f.internalService(role)
	service.Spec.WithClusterIP(corev1.ClusterIPNone)
	return service
}

func (f family) exposedService(name string, role Role, exposed shoalv1.ExposedService) *corev1ac.ServiceApplyConfiguration {
	service := f.service(name, role, exposedPort, publicPort).WithAnnotations(exposed.Annotations)
	service.Spec.WithType(exposed.Type)
	chooseFamilies(service, exposed)
	if exposed.NodePort != 0 {
		service.Spec.Ports[0].WithNodePort(exposed.NodePort)
	}
	if exposed.ExternalTrafficPolicy != "" {
		service.Spec.WithExternalTrafficPolicy(exposed.ExternalTrafficPolicy)
	}
	return service
}

func chooseFamilies(service *corev1ac.ServiceApplyConfiguration, exposed shoalv1.ExposedService) {
	service.Spec.WithIPFamilies(exposed.IPFamilies...)
	if exposed.IPFamilyPolicy != "" {
		service.Spec.WithIPFamilyPolicy(exposed.IPFamilyPolicy)
	}
}
