package controllers_test

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/manifest"
)

func liveDelay(delay time.Duration) string { return fmt.Sprintf("source: {live: {delay: %s}}", delay) }

var _ = Describe("The API server", func() {
	var w *world
	BeforeEach(func() { w = newWorld() })

	DescribeTable("refuses, and names the cause", func(kind, spec, cause string) {
		Expect(w.tryApply(kind, "bad", spec)).To(MatchError(ContainSubstring(cause)))
	},
		EntryDescription("%[1]s %[2]s"),
		Entry(nil, "Swarm", `transmitters: {minReplicas: 3, maxReplicas: 2}`, "minReplicas must not be above maxReplicas"),
		Entry(nil, "Swarm", `transmitters: {minReplicas: 11}`, "which is 10 by default"),
		Entry(nil, "Swarm", `transmitters: {minReplicas: 0}`, "greater than or equal to 1"),
		Entry(nil, "Swarm", `transmitters: {bandwidth: 500m}`, "M is mega, m is milli"),
		Entry(nil, "Swarm", `transmitters: {bandwidth: 0}`, "must be a rate"),
		Entry(nil, "Swarm", `transmitters: {bandwidth: 1Gbps}`, "must be a rate"),
		Entry(nil, "Swarm", `transmitters: {bandwidth: "1e999"}`, "must be a rate"),
		Entry(nil, "Swarm", `transmitters: {cacheSize: 256m}`, "must be a size"),
		Entry(nil, "Swarm", `peers: {uplink: -1M}`, "must be a rate"),
		Entry(nil, "Swarm", `tracker: {resources: {limits: {cpu: "1e1.5"}}}`, "must be a quantity"),
		Entry(nil, "Swarm", `capacity: {targetLoad: "80"}`, "must be from 0 to 1"),
		Entry(nil, "Swarm", `capacity: {targetLoad: "NaN"}`, "targetLoad"),
		Entry(nil, "Swarm", `capacity: {prefetchFactor: "0.5"}`, "must be from 1 to 10"),
		Entry(nil, "Swarm", `capacity: {uploadUtilization: "0"}`, "must be above 0"),
		Entry(nil, "Swarm", `capacity: {scaleDownDelay: 1d}`, "must be a duration"),
		Entry(nil, "Swarm", `capacity: {scaleDownDelay: -5m}`, "must be a duration"),
		Entry(nil, "Swarm", `capacity: {scaleDownDelay: 25h}`, "must be a duration"),
		Entry(nil, "Swarm", `storage: {volume: {}, s3: {bucket: videos}}`, "not both"),
		Entry(nil, "Swarm", `storage: {volume: {size: 20}}`, "must be a size"),
		Entry(nil, "Swarm", `storage: {s3: {}}`, "bucket: Required"),
		Entry(nil, "Swarm", `storage: {s3: {bucket: videos, prefix: a/../b}}`, "must be a relative path"),
		Entry(nil, "Swarm", `storage: {s3: {bucket: videos, endpoint: "s3.test:9000"}}`, "must be http:// or https://"),
		Entry(nil, "Swarm", `storage: {s3: {bucket: videos, endpoint: "http://id:key@s3.test"}}`, "no path or credentials"),
		Entry(nil, "Swarm", `expose: {publicURL: tv.test}`, "must be an http:// or https:// URL"),
		Entry(nil, "Swarm", `expose: {service: {nodePort: 30080}}`, "nodePort needs type"),
		Entry(nil, "Swarm", `expose: {service: {externalTrafficPolicy: Local}}`, "externalTrafficPolicy needs type"),
		Entry(nil, "Swarm", `expose: {service: {ipFamilies: [IPv4, IPv6]}}`, "two ipFamilies need ipFamilyPolicy"),
		Entry(nil, "Swarm", `expose: {ingress: {tls: {}}}`, "tls needs host"),
		Entry(nil, "Swarm", `expose: {ingress: {host: "https://tv.test"}}`, "with no scheme, port or wildcard"),
		Entry(nil, "Swarm", `expose: {ingress: {host: 192.0.2.1}}`, "not an IP address"),
		Entry(nil, "Swarm", `expose: {httpRoute: {host: tv.test}}`, "gatewayRef: Required"),
		Entry(nil, "Swarm", `expose: {trustedProxies: [proxy.test]}`, "must be a CIDR prefix"),
		Entry(nil, "Swarm", `storage: {deletionPolicy: delete}`, `supported values: "Retain", "Delete"`),
		Entry(nil, "Swarm", `peers: {image: "my peer"}`, "peers.image"),
		Entry(nil, "Swarm", `iceServers: [{urls: ["turn:turn.test"]}]`, "a TURN server needs secretRef"),
		Entry(nil, "Swarm", `iceServers: [{urls: ["stun:a.test"], secretRef: {name: a}}]`, "a STUN server takes none"),
		Entry(nil, "Swarm", `iceServers: [{urls: ["turn:a.test,secret-file=/etc/passwd"], secretRef: {name: a}}]`, "must be stun:HOST"),
		Entry(nil, "Swarm", `iceServers: [{urls: ["stun:a.test:65536"]}]`, "must be stun:HOST"),
		Entry(nil, "Swarm", `iceServers: [{urls: ["stun:a.test?transport=udp"]}]`, "must be stun:HOST"),
		Entry(nil, "Swarm", `stun: {service: {type: NodePort}}`, "NodePort needs publicAddress"),
		Entry(nil, "Swarm", `stun: {publicAddress: "stun:a.test:3478"}`, "must be HOST or HOST:PORT"),
		Entry(nil, "VideoChannel", `{source: {url: "http://a.test"}, sharing: {minViewers: -1}}`, "greater than or equal to 0"),
		Entry(nil, "VideoChannel", `{source: {url: "http://a.test"}, title: `+strings.Repeat("t", 201)+`}`, "more than 200"),
		Entry(nil, "VideoChannel", ``, "spec: Required"),
		Entry(nil, "VideoChannel", `source: {}`, "exactly one of url, s3 and volume"),
		Entry(nil, "VideoChannel", `source: {url: "http://a.test", volume: {claimName: a, path: b}}`, "exactly one"),
		Entry(nil, "VideoChannel", `source: {url: "file:///film.mp4"}`, "must be an http:// or https:// URL"),
		Entry(nil, "VideoChannel", `source: {volume: {claimName: a, path: a/../../b}}`, "must stay inside the volume"),
		Entry(nil, "VideoChannel", `source: {volume: {claimName: a/b, path: b}}`, "claimName"),
		Entry(nil, "VideoChannel", `source: {volume: {claimName: a, path: b}, headersSecretRef: {name: a}}`, "headersSecretRef needs url"),
		Entry(nil, "VideoChannel", firstCut+"\nladder: {codec: AV1}", `supported values: "H264", "VP9SVC"`),
		Entry(nil, "VideoChannel", firstCut+"\nladder: {renditions: [{height: 360}, {height: 360}]}", "duplicate"),
		Entry(nil, "VideoChannel", firstCut+"\nladder: {renditions: [{height: 360, bitrate: 2m}]}", "M is mega"),
		Entry(nil, "VideoChannel", firstCut+"\nladder: {codec: VP9SVC, renditions: [{height: 90}, {height: 180}, {height: 360}, {height: 720}]}", "at most 3"),
		Entry(nil, "VideoChannel", firstCut+"\nadaptation: {switching: qoe}", `supported values: "Simple", "Priority", "Bandwidth", "QoE"`),
		Entry(nil, "VideoChannel", `source: {url: "http://a.test", live: {}}`, "or only live"),
		Entry(nil, "VideoChannel", `source: {live: {url: "http://a.test"}, headersSecretRef: {name: a}}`, "has both under live"),
		Entry(nil, "VideoChannel", `source: {live: {url: "file:///dev/video0"}}`, "or srt:// URL"),
		Entry(nil, "VideoChannel", `source: {live: {url: "rtmp://a.test/b", streamKeySecretRef: {name: a}}}`, "set url or streamKeySecretRef, not both"),
		Entry(nil, "VideoChannel", `source: {live: {url: "rtmp://a.test/b", service: {}}}`, "set url or service, not both"),
		Entry(nil, "VideoChannel", `source: {live: {url: "rtmp://a.test/b", headersSecretRef: {name: a}}}`, "needs an http:// or https:// url"),
		Entry(nil, "VideoChannel", `source: {live: {headersSecretRef: {name: a}}}`, "needs an http:// or https:// url"),
		Entry(nil, "VideoChannel", liveDelay(manifest.MinDelay-time.Millisecond), "from 4s to 1m"),
		Entry(nil, "VideoChannel", liveDelay(manifest.MaxDelay+time.Millisecond), "from 4s to 1m"),
		Entry(nil, "VideoChannel", `source: {live: {rewind: 1d}}`, "must be a duration"),
		Entry(nil, "VideoChannel", `source: {live: {reconnectWindow: -1s}}`, "must be a duration"),
		Entry(nil, "VideoChannel", `source: {live: {keepRecordings: -1}}`, "greater than or equal to 0"),
		Entry(nil, "VideoChannel", `source: {live: {service: {srtNodePort: 30900}}}`, "need type NodePort or LoadBalancer"),
		Entry(nil, "VideoChannel", `source: {live: {service: {type: NodePort, loadBalancerSourceRanges: [192.0.2.0/24]}}}`, "needs type LoadBalancer"),
		Entry(nil, "VideoChannel", `source: {live: {service: {type: LoadBalancer, loadBalancerSourceRanges: [192.0.2.1]}}}`, "must be a CIDR prefix"),
		Entry(nil, "VideoChannel", `source: {live: {service: {publicHost: "a.test:1935"}}}`, "with no scheme or port"),
		Entry(nil, "VideoChannel", plainLive+"\nnumber: 0", "greater than or equal to 1"),
		Entry(nil, "VideoChannel", plainLive+fmt.Sprint("\nnumber: ", manifest.MaxNumber+1), "less than or equal to 9999"),
		Entry(nil, "MediaRouter", `subnets: [10.20.0.0]`, "must be a CIDR prefix"),
		Entry(nil, "MediaRouter", `subnets: [10.20.0.0/33]`, "must be a CIDR prefix"),
		Entry(nil, "MediaRouter", `uplink: 50m`, "M is mega"),
		Entry(nil, "MediaRouter", `priority: {temporalWeight: "1.1"}`, "must be from 0 to 1"),
	)

	DescribeTable("refuses a change that would strand video", func(kind, before, after, cause string) {
		w.apply(kind, "moved", before)
		Expect(w.tryApply(kind, "moved", after)).To(MatchError(ContainSubstring(cause)))
	},
		Entry("to S3", "Swarm", "", s3Swarm, "storage cannot change"),
		Entry("from S3", "Swarm", s3Swarm, "{}", "storage cannot change"),
		Entry("to live", "VideoChannel", firstCut, plainLive, "cannot change between live and on-demand"),
		Entry("from live", "VideoChannel", plainLive, firstCut, "cannot change between live and on-demand"),
		Entry("to another Swarm", "VideoChannel", firstCut, firstCut+"\nswarmRef: {name: other}", "swarmRef cannot be changed"),
	)

	It("accepts unusual but sound values", func() {
		w.apply("Swarm", "odd", `{capacity: {targetLoad: "0", scaleDownDelay: 1h30m0.5s}, transmitters: {bandwidth: "1e9"}}`)
		w.apply("VideoChannel", "odd", `source: {volume: {claimName: a.b, path: "/é/..a../b.. .mp4"}}`)
		w.apply("VideoChannel", "ipv6", `source: {url: "http://[fd00::1]:8080/a b.mp4?x=1#v2"}`)
		w.apply("VideoChannel", "live", liveDelay(manifest.MinDelay))
		w.apply("VideoChannel", "live", liveDelay(manifest.MaxDelay)+fmt.Sprint("\nnumber: ", manifest.MaxNumber))
		w.apply("VideoChannel", "live", plainLive)
	})

	It("accepts every default spelled out", func() {
		for kind, specs := range map[string][2]string{
			"Swarm": {"{}", `{storage: {volume: {size: 20Gi}}, tracker: {replicas: 2}, transmitters: {minReplicas: 1, maxReplicas: 10, bandwidth: 1G},
  capacity: {targetLoad: "0.8", prefetchFactor: "1", uploadUtilization: "0.8", scaleDownDelay: 5m},
  peers: {replicas: 0, uplink: 100M}, expose: {}}`},
			"VideoChannel": {firstCut, firstCut + "\nswarmRef: {name: default}\nladder: {codec: H264}\nadaptation: {decision: QoE, switching: QoE}"},
			"MediaRouter":  {"{}", `{swarmRef: {name: default}, uplink: 50M, priority: {temporalWeight: "0.7"}, cache: {size: 10Gi}}`},
		} {
			for _, spec := range specs {
				w.apply(kind, "plain", spec)
			}
			Expect(run("", "kubectl", "get", kind, "plain", "-n", w.namespace, "-o", "jsonpath={.metadata.generation}")).To(Equal("1"), kind)
		}
		w.apply("Swarm", "plain", "iceServers: []")
	})

	DescribeTable("accepts the examples of the manual", func(page string) {
		text, err := os.ReadFile("../docs/" + page)
		Expect(err).NotTo(HaveOccurred())
		examples := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(string(text), -1)
		Expect(examples).NotTo(BeEmpty())
		for _, example := range examples {
			Expect(run(example[1], "kubectl", "apply", "-n", w.namespace, "-f", "-")).To(ContainSubstring("created"))
		}
	}, Entry(nil, "swarm.md"), Entry(nil, "exposing.md"), Entry(nil, "production.md"),
		Entry(nil, "videochannel.md"), Entry(nil, "mediarouter.md"), Entry(nil, "nat.md"), Entry(nil, "dashboard.md"))

	It("gives the same defaults whether an object is left out or empty", func() {
		w.apply("Swarm", "none", "")
		w.apply("Swarm", "empty", `{storage: {volume: {}}, tracker: {}, transmitters: {}, capacity: {}, peers: {}, packaging: {}, expose: {service: {}}}`)
		w.create(&shoalv1.Swarm{ObjectMeta: w.named("typed")})
		defaults := await[shoalv1.Swarm](w, "none")
		Expect(defaults.Status.ObservedGeneration).To(BeEquivalentTo(-1))
		Expect(await[shoalv1.Swarm](w, "empty").Spec).To(Equal(defaults.Spec))
		Expect(await[shoalv1.Swarm](w, "typed").Spec).To(Equal(defaults.Spec))
		Expect(defaults.Spec.Storage.Volume.Size.String()).To(Equal(shoalv1.DefaultVolumeSize))
	})
})
