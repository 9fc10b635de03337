package children

import (
	"net"
	"path"
	"strconv"
	"strings"

	corev1 "k8s.io/api/core/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

var stunPort = port{"stun", 3478}

// STUNService leads to the trackers' STUN port. The Swarm must have spec.stun.
func STUNService(swarm *shoalv1.Swarm) *corev1ac.ServiceApplyConfiguration {
	f, given := ofSwarm(swarm), swarm.Spec.STUN.Service
	service := f.service(f.name(STUN), Tracker, stunPort.number, stunPort).WithAnnotations(given.Annotations)
	// With the policy Cluster, a peer would be told the address of a node.
	service.Spec.WithType(given.Type).WithExternalTrafficPolicy(corev1.ServiceExternalTrafficPolicyLocal)
	service.Spec.Ports[0].WithProtocol(corev1.ProtocolUDP)
	chooseFamilies(service, swarm.Spec.Expose.Service)
	if given.NodePort != 0 {
		service.Spec.Ports[0].WithNodePort(given.NodePort)
	}
	return service
}

// STUNAddress is the HOST:PORT for peers, and empty while a load balancer has no address.
func STUNAddress(given *shoalv1.STUN, service *corev1.Service) string {
	if _, _, err := net.SplitHostPort(given.PublicAddress); err == nil {
		return given.PublicAddress
	}
	host, number := strings.Trim(given.PublicAddress, "[]"), stunPort.number
	if given.Service.Type == corev1.ServiceTypeNodePort {
		number = service.Spec.Ports[0].NodePort
	}
	if host == "" {
		host = loadBalancerHost(service)
	}
	if host == "" {
		return ""
	}
	return net.JoinHostPort(host, strconv.Itoa(int(number)))
}

// offerICEServers has a tracker's pod answer STUN, and tell peers of every server.
func offerICEServers(spec *corev1ac.PodSpecApplyConfiguration, swarm *shoalv1.Swarm) {
	tracker := &spec.Containers[0]
	if address := swarm.Status.STUNAddress; swarm.Spec.STUN != nil && address != "" {
		tracker.WithArgs(flag("stun-listen", stunPort.listen()), flag("stun-address", address)).
			WithPorts(stunPort.of(corev1.ProtocolUDP))
	}
	for i, server := range swarm.Spec.ICEServers {
		dir := "/turn-" + strconv.Itoa(i)
		if server.SecretRef != nil {
			mountKey(spec, dir, server.SecretRef, shoalv1.TURNSecretKey)
		}
		for _, url := range server.URLs {
			if strings.HasPrefix(url, "turn") {
				url += ",secret-file=" + path.Join(dir, shoalv1.TURNSecretKey)
			}
			tracker.WithArgs(flag("ice-server", url))
		}
	}
}
