package children

import (
	"fmt"

	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/token"
)

const (
	sourceKey = "source"
	sourceEnv = "SHOAL_SOURCE"
	headerDir = "/headers"
)

var codecs = map[shoalv1.Codec]string{shoalv1.H264: manifest.CodecH264, shoalv1.VP9SVC: manifest.CodecVP9SVC}

// Encoding is what a packager and an ingest are both made from.
type Encoding struct {
	Channel *shoalv1.VideoChannel
	Swarm   *shoalv1.Swarm
	Images  Images
	Tokens  SwarmTokens
}

// secret holds the source's address, if there is one, and a token that may write only this channel.
func (e Encoding) secret(role Role, source string) *corev1ac.SecretApplyConfiguration {
	data := map[string][]byte{}
	if source != "" {
		data[sourceKey] = []byte(source)
	}
	if StoreRole(e.Swarm) == Origin {
		data[storeTokenKey] = []byte(token.ForChannel(e.Tokens.Store, e.Channel.Name))
	}
	return ofChannel(e.Channel).secret(role, data)
}

// encoder is a pod that has scratch space, and may write to the store.
func (e Encoding) encoder(role Role, only *corev1ac.ContainerApplyConfiguration, given shoalv1.Workload) *corev1ac.PodSpecApplyConfiguration {
	only.WithEnv(corev1ac.EnvVar().WithName("TMPDIR").WithValue("/tmp"))
	if StoreRole(e.Swarm) == Origin {
		only.WithEnv(secretEnv(storeTokenEnv, Name(e.Channel.Name, role), storeTokenKey))
	}
	spec := pod(only)
	place(spec, given, e.Swarm.Spec.ImagePullSecrets)
	grantS3(spec, e.Swarm.Spec.Storage.S3)
	mount(spec, "/tmp", corev1ac.Volume().WithEmptyDir(corev1ac.EmptyDirVolumeSource()))
	return spec
}

func ladderArgs(spec shoalv1.VideoChannelSpec) []string {
	args := []string{flag("codec", codecs[spec.Ladder.Codec]), flag("fingerprint", Fingerprint(spec))}
	if len(spec.Ladder.Renditions) == 0 {
		args = append(args, flag("max-height", fmt.Sprint(spec.Ladder.MaxHeight)))
	}
	for _, rendition := range renditions(spec.Ladder) {
		args = append(args, flag("rendition", rendition))
	}
	return args
}

func mountHeaders(spec *corev1ac.PodSpecApplyConfiguration, secret *shoalv1.SecretReference) {
	if secret != nil {
		spec.Containers[0].WithArgs(flag("header-dir", headerDir))
		mount(spec, headerDir, corev1ac.Volume().WithSecret(corev1ac.SecretVolumeSource().WithSecretName(string(secret.Name))))
	}
}
