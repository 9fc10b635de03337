package children

import (
	"cmp"
	"fmt"
	"net"
	"path"
	"strconv"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
	appsv1ac "k8s.io/client-go/applyconfigurations/apps/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"
	metav1ac "k8s.io/client-go/applyconfigurations/meta/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

const (
	// SigningKeyKey is the key of the signing key in an ingest's Secret.
	SigningKeyKey = "signing"
	streamKeyDir  = "/stream-key"
)

var (
	rtmpPort = port{"rtmp", 1935}
	srtPort  = port{"srt", 9000}
)

// Ingestion is everything that a live channel's children are made from.
type Ingestion struct {
	Encoding
	// SigningKey is the secret from which the key of each stream derives.
	SigningKey string
}

// Secret holds what must stay out of the pod's spec. The stream key is apart, since it is given to publishers.
func (i Ingestion) Secret() *corev1ac.SecretApplyConfiguration {
	return i.secret(Ingest, i.Channel.Spec.Source.Live.URL).WithData(map[string][]byte{SigningKeyKey: []byte(i.SigningKey)})
}

// StreamKeySecret is for a channel that names none.
func StreamKeySecret(channel *shoalv1.VideoChannel, key string) *corev1ac.SecretApplyConfiguration {
	return ofChannel(channel).secret(StreamKey, map[string][]byte{shoalv1.StreamKeyKey: []byte(key)})
}

// StreamKeyRef names the Secret with a live channel's stream key. A channel that pulls has none.
func StreamKeyRef(channel *shoalv1.VideoChannel) *shoalv1.SecretReference {
	live := channel.Spec.Source.Live
	if live.URL != "" {
		return nil
	}
	return cmp.Or(live.StreamKeySecretRef, &shoalv1.SecretReference{Name: shoalv1.ObjectName(Name(channel.Name, StreamKey))})
}

// Deployment never runs two pods at once, since both would write the same pieces.
func (i Ingestion) Deployment() *appsv1ac.DeploymentApplyConfiguration {
	f, spec := ofChannel(i.Channel), i.pod()
	// Recreate covers only rollouts: a pod that is deleted or evicted is replaced while it still runs.
	// All nodes share this topology, so the scheduler holds the next pod until the last has gone.
	affinityOf(spec).WithPodAntiAffinity(corev1ac.PodAntiAffinity().WithRequiredDuringSchedulingIgnoredDuringExecution(
		corev1ac.PodAffinityTerm().WithTopologyKey(corev1.LabelOSStable).
			WithLabelSelector(metav1ac.LabelSelector().WithMatchLabels(f.selector(Ingest)))))
	deployment := f.deployment(Ingest, 1, spec)
	deployment.Spec.WithStrategy(appsv1ac.DeploymentStrategy().WithType(appsv1.RecreateDeploymentStrategyType))
	// The signing key, which is random, keeps a password in the URL from being guessed from the hash.
	deployment.Spec.Template.WithAnnotations(map[string]string{tokenAnnotation: hashOf(i.Secret().Data)})
	return deployment
}

func (i Ingestion) pod() *corev1ac.PodSpecApplyConfiguration {
	live, given, secret := i.Channel.Spec.Source.Live, i.Swarm.Spec.Ingest.Workload, Name(i.Channel.Name, Ingest)
	ingest := i.Images.server(Ingest, given.Resources, internalPort).WithImage(i.Images.Packager).
		WithEnv(secretEnv("SHOAL_SIGNING_KEY", secret, SigningKeyKey)).
		WithArgs("ingest",
			flag("store", storeSpec(i.Swarm)),
			flag("channel", i.Channel.Name),
			flag("internal-listen", internalPort.listen()),
			flag("rewind", live.Rewind.Duration.String()),
			flag("reconnect-window", live.ReconnectWindow.Duration.String()),
			flag("keep-recordings", fmt.Sprint(live.KeepRecordings)),
		).
		WithArgs(ladderArgs(i.Channel.Spec)...)
	if live.MultipleDescriptions {
		ingest.WithArgs("--descriptions")
	}
	spec := i.encoder(Ingest, ingest, given)

	key := StreamKeyRef(i.Channel)
	if key == nil {
		spec.Containers[0].WithArgs("--pull").WithEnv(secretEnv(sourceEnv, secret, sourceKey))
		mountHeaders(spec, live.HeadersSecretRef)
		return spec
	}
	spec.Containers[0].
		WithArgs(
			flag("rtmp-listen", rtmpPort.listen()),
			flag("srt-listen", srtPort.listen()),
			flag("stream-key-file", path.Join(streamKeyDir, shoalv1.StreamKeyKey)),
		).
		WithPorts(rtmpPort.of(corev1.ProtocolTCP), srtPort.of(corev1.ProtocolUDP))
	mountKey(spec, streamKeyDir, key, shoalv1.StreamKeyKey)
	return spec
}

func ingestServiceOf(channel *shoalv1.VideoChannel) *shoalv1.IngestService {
	return cmp.Or(channel.Spec.Source.Live.Service, &shoalv1.IngestService{Type: corev1.ServiceTypeClusterIP})
}

// IngestService is where publishers reach a live channel. It has the IP families of the Swarm's own Service.
func IngestService(channel *shoalv1.VideoChannel, swarm *shoalv1.Swarm) *corev1ac.ServiceApplyConfiguration {
	f, given := ofChannel(channel), ingestServiceOf(channel)
	service := f.service(f.name(Ingest), Ingest, rtmpPort.number, rtmpPort).WithAnnotations(given.Annotations)
	service.Spec.WithType(given.Type).WithLoadBalancerSourceRanges(given.LoadBalancerSourceRanges...).
		WithPorts(corev1ac.ServicePort().WithName(srtPort.name).WithProtocol(corev1.ProtocolUDP).
			WithPort(srtPort.number).WithTargetPort(intstr.FromString(srtPort.name)))
	chooseFamilies(service, swarm.Spec.Expose.Service)
	for i, nodePort := range []int32{given.RTMPNodePort, given.SRTNodePort} {
		if nodePort != 0 {
			service.Spec.Ports[i].WithNodePort(nodePort)
		}
	}
	return service
}

// IngestURLs lack only a slash and the stream key. They are empty while a load balancer has no address.
func IngestURLs(channel *shoalv1.VideoChannel, service *corev1.Service) (rtmp, srt string) {
	given := ingestServiceOf(channel)
	reached := host(service.Name, service.Namespace)
	if given.Type == corev1.ServiceTypeLoadBalancer {
		reached = loadBalancerHost(service)
	}
	if reached = cmp.Or(given.PublicHost, reached); reached == "" {
		return "", ""
	}
	address := func(p port) string {
		for _, exposed := range service.Spec.Ports {
			if exposed.Name == p.name && given.Type == corev1.ServiceTypeNodePort && given.PublicHost != "" {
				p.number = exposed.NodePort
			}
		}
		return net.JoinHostPort(reached, strconv.Itoa(int(p.number)))
	}
	return "rtmp://" + address(rtmpPort) + "/" + channel.Name, "srt://" + address(srtPort) + "?streamid=" + channel.Name
}
