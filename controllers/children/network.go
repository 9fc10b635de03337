package children

import (
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
	metav1ac "k8s.io/client-go/applyconfigurations/meta/v1"
	networkingv1ac "k8s.io/client-go/applyconfigurations/networking/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

// PodRoles are the roles that have pods. Those of channels and routers carry their Swarm's label too.
var PodRoles = []Role{Origin, Transmitter, Tracker, Peer, Router, Packager, Ingest}

// manager stands for the operator among the callers.
const manager Role = "manager"

// callers are who uses each role's internal port. A packager has none.
var callers = map[Role][]Role{
	Origin:      {manager, Transmitter, Packager, Ingest},
	Transmitter: {manager, Tracker, Peer},
	Tracker:     {manager, Transmitter, Tracker, Peer},
	Peer:        {},
	Router:      {},
	Ingest:      {},
}

// NetworkPolicy admits to a role's pods what they need, and restricts nothing that they send.
// The Swarm must have spec.networkPolicy.
func NetworkPolicy(swarm *shoalv1.Swarm, role Role, managerNamespace string) *networkingv1ac.NetworkPolicyApplyConfiguration {
	f := ofSwarm(swarm)
	spec := networkingv1ac.NetworkPolicySpec().
		WithPodSelector(metav1ac.LabelSelector().WithMatchLabels(f.selector(role))).
		WithPolicyTypes(networkingv1.PolicyTypeIngress)
	if role == Transmitter || role == Router {
		spec.WithIngress(admit(corev1.ProtocolTCP, publicPort))
	}
	if role == Tracker && swarm.Spec.STUN != nil {
		spec.WithIngress(admit(corev1.ProtocolUDP, stunPort))
	}
	if role == Ingest {
		spec.WithIngress(admit(corev1.ProtocolTCP, rtmpPort), admit(corev1.ProtocolUDP, srtPort))
	}
	if role == Peer || role == Router {
		// WebRTC takes whichever port is free.
		spec.WithIngress(networkingv1ac.NetworkPolicyIngressRule().WithPorts(networkingv1ac.NetworkPolicyPort().WithProtocol(corev1.ProtocolUDP)))
	}
	// A rule that names nobody would admit everybody.
	if from := f.internalCallers(role, swarm.Spec.NetworkPolicy.MonitoringNamespaces, managerNamespace); len(from) > 0 {
		spec.WithIngress(admit(corev1.ProtocolTCP, internalPort).WithFrom(from...))
	}
	return networkingv1ac.NetworkPolicy(f.name(role), swarm.Namespace).
		WithLabels(f.labels(role)).WithOwnerReferences(f.reference()).WithSpec(spec)
}

func (f family) internalCallers(role Role, monitoring []shoalv1.NamespaceName, managerNamespace string) (from []*networkingv1ac.NetworkPolicyPeerApplyConfiguration) {
	roles, listens := callers[role]
	if !listens {
		return nil
	}
	for _, caller := range roles {
		peer, labels := networkingv1ac.NetworkPolicyPeer(), f.selector(caller)
		if caller == manager {
			peer.WithNamespaceSelector(inNamespace(managerNamespace))
			labels = map[string]string{nameLabel: product, shoalv1.ComponentLabel: string(manager)}
		}
		from = append(from, peer.WithPodSelector(metav1ac.LabelSelector().WithMatchLabels(labels)))
	}
	for _, name := range monitoring {
		from = append(from, networkingv1ac.NetworkPolicyPeer().WithNamespaceSelector(inNamespace(string(name))))
	}
	return from
}

func admit(protocol corev1.Protocol, to port) *networkingv1ac.NetworkPolicyIngressRuleApplyConfiguration {
	return networkingv1ac.NetworkPolicyIngressRule().WithPorts(
		networkingv1ac.NetworkPolicyPort().WithProtocol(protocol).WithPort(intstr.FromInt32(to.number)))
}

func inNamespace(name string) *metav1ac.LabelSelectorApplyConfiguration {
	return metav1ac.LabelSelector().WithMatchLabels(map[string]string{corev1.LabelMetadataName: name})
}
