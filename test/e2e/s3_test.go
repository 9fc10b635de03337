//go:build e2e

package e2e

import (
	"context"
	"fmt"
	"net/url"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/store/s3"
	"github.com/shoalvideo/shoal/internal/token"
)

const (
	s3Port   = 7070
	s3Region = "us-east-1"
)

// s3Server is a pod with the buckets "sources" and "store". The Secret "s3" holds its keys.
type s3Server struct {
	ns          namespace
	endpoint    string
	credentials s3.Credentials
}

// startS3 returns once the server answers. The bucket "sources" then holds clip.mp4.
func (ns namespace) startS3(ctx context.Context, seconds int) s3Server {
	GinkgoHelper()
	keys := s3.Credentials{AccessKeyID: "test", SecretAccessKey: token.New()}
	ns.kubectl(ctx, "create", "secret", "generic", "s3",
		"--from-literal=AWS_ACCESS_KEY_ID="+keys.AccessKeyID, "--from-literal=AWS_SECRET_ACCESS_KEY="+keys.SecretAccessKey)

	pod := ns.pod("s3", "test-s3", "/versitygw", "--port", fmt.Sprint(":", s3Port), "--region", s3Region, "--health", "/health", "--keep-alive", "--quiet",
		"posix", "--sidecar", "/data/metadata", "/data/buckets")
	pod.Name = "s3"
	server := &pod.Spec.Containers[0]
	server.Env = []corev1.EnvVar{{Name: "ROOT_ACCESS_KEY", Value: keys.AccessKeyID}, {Name: "ROOT_SECRET_KEY", Value: keys.SecretAccessKey}}
	server.ReadinessProbe = &corev1.Probe{PeriodSeconds: 2, TimeoutSeconds: 10, ProbeHandler: corev1.ProbeHandler{
		HTTPGet: &corev1.HTTPGetAction{Path: "/health", Port: intstr.FromInt32(s3Port)},
	}}
	pod.Spec.InitContainers = []corev1.Container{container("fill", "packager", "sh", "-ec",
		"cd /data; mkdir -p metadata buckets/sources buckets/store; "+makeClip("buckets/sources/clip.mp4", seconds))}
	pod.Spec.Containers = append(pod.Spec.Containers, container("shell", "packager", "sleep", "infinity"))
	ns.start(ctx, mount(pod, corev1.VolumeSource{EmptyDir: &corev1.EmptyDirVolumeSource{}}))
	ns.kubectl(ctx, "expose", "pod", pod.Name, "--port", fmt.Sprint(s3Port))
	ns.waitReady(ctx, "pod/"+pod.Name)
	return s3Server{ns: ns, endpoint: fmt.Sprintf("http://s3.%s.svc:%d", ns, s3Port), credentials: keys}
}

// bucket gives the fields that name a bucket in a spec.
func (s s3Server) bucket(name string) string {
	return fmt.Sprintf("endpoint: %q, region: %s, bucket: %s, secretRef: {name: s3}", s.endpoint, s3Region, name)
}

// signedURL is an ordinary URL of a source, which works only with its query.
func (s s3Server) signedURL(ctx context.Context, key string) *url.URL {
	GinkgoHelper()
	query := url.Values{"endpoint": {s.endpoint}, "region": {s3Region}}
	signed, err := s3.Presign(ctx, "s3://sources/"+key+"?"+query.Encode(), s3.Options{Credentials: s.credentials})
	Expect(err).NotTo(HaveOccurred())
	parsed, err := url.Parse(signed)
	Expect(err).NotTo(HaveOccurred())
	return parsed
}

func (s s3Server) storedFiles(ctx context.Context) string {
	GinkgoHelper()
	return s.ns.kubectl(ctx, "exec", "s3", "--container", "shell", "--", "find", "/data/buckets/store", "-type", "f")
}

var _ = Describe("A Swarm that stores in S3", Ordered, ContinueOnFailure, func() {
	const seconds, prefix = 10, "shoal"
	var (
		ns     namespace
		server s3Server
	)
	BeforeAll(func(ctx context.Context) {
		ns = newNamespace(ctx)
		server = ns.startS3(ctx, seconds)
		ns.apply(ctx, "Swarm", swarmName, "storage: {s3: {%s, prefix: %s}}", server.bucket("store"), prefix)
		ns.waitReady(ctx, "swarm/"+swarmName)
	})

	It("plays a source from S3 in ffmpeg and in peers, with no origin", func(ctx context.Context) {
		ns.apply(ctx, "VideoChannel", "object", "source: {s3: {%s, key: clip.mp4}}", server.bucket("sources"))
		ns.waitReady(ctx, "videochannel/object")
		Expect(server.storedFiles(ctx)).To(ContainSubstring(prefix + "/" + layout.ChannelKey("object") + layout.Current))
		Expect(ns.pods(ctx, "origin")).To(BeEmpty())
		Expect(ns.kubectl(ctx, "get", "persistentvolumeclaims", "--output", "name")).To(BeEmpty())

		ns.expectDecodes(ctx, "object", seconds)
		Expect(ns.watch(ctx, "object", 1, 0, "--viewers", "2").finish(ctx)).To(And(HaveField("Completed", 2), HaveField("Stalls", 0)))
	})

	It("plays a source from a URL once that is corrected, and shows its signature nowhere", func(ctx context.Context) {
		// Lists all that someone who may not read Secrets or the spec can see.
		expectHidden := func(signed *url.URL) {
			shown := ns.kubectl(ctx, "get", "pods,jobs,events", "--output", "yaml") +
				ns.kubectl(ctx, "get", "videochannel", "download", "--output", "jsonpath={.status}") +
				ns.kubectl(ctx, "logs", "--selector", "shoal.video/channel=download", "--tail", "-1") +
				namespace(operatorNamespace).kubectl(ctx, "logs", "deployment/shoal-manager")
			Expect(shown).NotTo(ContainSubstring(signed.Query().Get("X-Amz-Signature")))
		}
		wrong, right := server.signedURL(ctx, "absent.mp4"), server.signedURL(ctx, "clip.mp4")

		ns.apply(ctx, "VideoChannel", "download", "source: {url: %q}", wrong)
		Expect(ns.expectStalled(ctx, "download")).To(ContainSubstring("404"))
		expectHidden(wrong)

		ns.apply(ctx, "VideoChannel", "download", "source: {url: %q}", right)
		ns.expectRecovers(ctx, "download")
		ns.expectDecodes(ctx, "download", seconds)
		expectHidden(right)
	})

	It("empties the bucket as its channels are deleted", func(ctx context.Context) {
		Expect(server.storedFiles(ctx)).To(ContainSubstring(layout.ChannelsKey))
		ns.kubectl(ctx, "delete", "videochannels", "--all", "--timeout", patience.String())
		Expect(server.storedFiles(ctx)).NotTo(ContainSubstring(layout.ChannelsKey))
		ns.expectGone(ctx, "object")
	})
})
