package controllers_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/types"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/stream/streamtest"
)

const plainLive = "source: {live: {}}"

// readyLive applies a live channel, announces it as its ingest would, and waits for it to be ready.
func (w *world) readyLive(name, spec string) {
	GinkgoHelper()
	w.apply("VideoChannel", name, spec)
	streamtest.OffAir(GinkgoTB(), w.videos, name)
	Eventually(w.channel(name)).Should(beReady())
}

// specTB has one context. Ginkgo's makes another at each call, which may end after the cleanup that waits for it.
type specTB struct {
	testing.TB
	ctx context.Context
}

func (t specTB) Context() context.Context { return t.ctx }

func (w *world) runStream(name string, options streamtest.Options) *streamtest.Stream {
	ctx, cancel := context.WithCancel(w.ctx)
	defer DeferCleanup(cancel)
	return streamtest.Start(specTB{GinkgoTB(), ctx}, w.videos, name, options)
}

// startStream begins one that grows only when it is told to.
func (w *world) startStream(name string, recordings int) *streamtest.Stream {
	return w.runStream(name, streamtest.Options{Paused: true, Backlog: 3, Recordings: recordings})
}

func (w *world) settings(channel string) func() (manifest.Settings, error) {
	return func() (manifest.Settings, error) {
		data, err := w.videos.Get(w.ctx, layout.ChannelKey(channel)+layout.Settings)
		if errors.Is(err, store.ErrNotFound) {
			return manifest.DefaultSettings(), nil
		} else if err != nil {
			return manifest.Settings{}, err
		}
		return manifest.ParseSettings(data)
	}
}

// airAs matches a channel that is ready, and whose two conditions agree about its stream.
func airAs(status metav1.ConditionStatus, reason, message string) types.GomegaMatcher {
	return And(beIn(shoalv1.ReadyCondition, reason, message), haveCondition(shoalv1.OnAirCondition, status, reason, ""))
}

var _ = Describe("A live channel", func() {
	var w *world
	var news func() (*shoalv1.VideoChannel, error)
	BeforeEach(func() {
		w = newWorld()
		news = w.channel("news")
	})
	onAir := func() types.GomegaMatcher { return airAs("True", shoalv1.OnAirReason, "On air") }
	interrupted := func() types.GomegaMatcher {
		return haveCondition(shoalv1.OnAirCondition, "False", shoalv1.InterruptedReason, "")
	}

	It("is ready with no publisher, follows its stream, and lists the recording", func() {
		w.startManager().readySwarm(`expose: {publicURL: "https://tv.test"}`)
		Expect(run("", "kubectl", "apply", "-n", w.namespace, "-f", "../config/samples/videochannel-live.yaml")).To(ContainSubstring("created"))
		Eventually(news).Should(And(beReconciling(shoalv1.ProgressingReason, "has not announced"), HaveField("Status.URL", "")))

		streamtest.OffAir(GinkgoTB(), w.videos, "news")
		Eventually(news).Should(airAs("False", shoalv1.OffAirReason, "Off air"))
		status, host := await[shoalv1.VideoChannel](w, "news").Status, "news-ingest."+w.namespace+".svc"
		Expect(status).To(Equal(shoalv1.VideoChannelStatus{
			ReconcileStatus: status.ReconcileStatus, Number: 1,
			URL: "https://tv.test/channels/news/", HLSURL: "https://tv.test/channels/news/index.m3u8",
			LiveStatus: shoalv1.LiveStatus{
				IngestURL: "rtmp://" + host + ":1935/news", SRTURL: "srt://" + host + ":9000?streamid=news",
				StreamKeySecretRef: &shoalv1.SecretReference{Name: "news-streamkey"},
			},
		}))

		stream := w.startStream("news", 3)
		Eventually(news).Should(And(onAir(), HaveField("Status.Revision", stream.Manifest.Revision), HaveField("Status.Duration", BeNil()),
			HaveField("Status.Layers", BeNumerically(">", 0)), HaveField("Status.Bitrate.Value()", BeNumerically(">", 0))))
		stream.SetFiller(true)
		stream.Add(1)
		Eventually(news).Should(airAs("False", shoalv1.WaitingForPublisherReason, "Waiting for the publisher"))
		stream.SetFiller(false)
		stream.Add(1)
		Eventually(news).Should(onAir())

		stream.End()
		kept, err := catalog.Recordings(w.ctx, w.videos, "news")
		Expect(kept, err).To(HaveLen(1))
		page := "https://tv.test/channels/" + kept[0].Channel + "/"
		Eventually(news).Should(And(airAs("False", shoalv1.EndedReason, "ended"), HaveField("Status.Recordings", ConsistOf(shoalv1.Recording{
			Name: kept[0].Channel, Duration: metav1.Duration{Duration: 5 * time.Second}, URL: page, HLSURL: page + "index.m3u8",
		}))))
		Eventually(w.events).Should(ContainElements(HavePrefix("Normal OffAir "), "Normal OnAir On air", HavePrefix("Normal Ended ")))
		key := string(await[corev1.Secret](w, "news-streamkey").Data["key"])
		Expect(run("", "kubectl", "get", "videochannels,deployments,services,events", "-o", "yaml", "-n", w.namespace)).NotTo(ContainSubstring(key))
		Expect(w.managerWrites()).NotTo(ContainElement(ContainSubstring("/jobs")))
	})

	It("causes no write while its stream grows, even after a restart, and few while its audience changes", func() {
		w.pace.Poll, w.pace.Figures = 50*time.Millisecond, 500*time.Millisecond
		w.startManager().readySwarm("{networkPolicy: {}, expose: {service: {ipFamilyPolicy: PreferDualStack}}}")
		w.readyLive("news", `{number: 4, source: {live: {delay: 7.5s, service: {type: NodePort, annotations: {}}}}}`)
		w.runStream("news", streamtest.Options{Pace: 200 * time.Millisecond})
		Eventually(news).Should(onAir())
		stored := w.storeWrites.Load()
		w.expectNoMoreWrites()
		Expect(w.storeWrites.Load()).To(Equal(stored))

		before, started := len(w.managerWrites()), time.Now()
		const last = 50
		for viewers := range last + 1 {
			w.report.Store(&stats.Swarm{Complete: true, Channels: []stats.Channel{{Name: "news", Traffic: stats.Traffic{Viewers: viewers}}}})
			time.Sleep(20 * time.Millisecond)
		}
		Eventually(news).Should(HaveField("Status.Viewers", int32(last)))
		Expect(strings.Count(strings.Join(w.managerWrites()[before:], "\n"), "videochannels/news/status")).To(
			BeNumerically("<=", 2+time.Since(started)/w.pace.Figures))
	})

	It("is not called on air while its ingest is down or its store cannot be read", func() {
		w.startManager().readySwarm("")
		w.readyLive("news", plainLive)
		stream := w.startStream("news", 0)
		Eventually(news).Should(onAir())
		w.storeDown.Store(true)
		Eventually(news).Should(haveCondition(shoalv1.OnAirCondition, "Unknown", shoalv1.StoreUnavailableReason, ""))
		w.storeDown.Store(false)
		Eventually(news).Should(onAir())

		w.rollouts.Store(false)
		ingest := await[appsv1.Deployment](w, "news-ingest")
		ingest.Status.ReadyReplicas, ingest.Status.AvailableReplicas = 0, 0
		w.setStatus(ingest)
		Eventually(news).Should(And(beReconciling(shoalv1.ProgressingReason, "0 of 1 pods"), interrupted()))
		w.rollouts.Store(true)
		Eventually(news).Should(beReconciling(shoalv1.InterruptedReason, ""))
		w.startManager()
		Consistently(news).Should(interrupted())
		stream.Add(1)
		Eventually(news).Should(onAir())
	})

	It("is not called on air when its stream stops growing", func() {
		w.pace.Overdue = 300 * time.Millisecond
		w.startManager().readySwarm("")
		stream := w.startStream("news", 0)
		w.apply("VideoChannel", "news", plainLive)
		Eventually(news).Should(And(beReconciling(shoalv1.InterruptedReason, "cannot write to the store"), interrupted()))
		stream.End()
		Eventually(news).Should(airAs("False", shoalv1.EndedReason, ""))
	})

	It("has its old streams collected", func() {
		w.startManager().readySwarm("")
		w.readyLive("news", plainLive)
		old := w.startStream("news", 0)
		Eventually(news).Should(HaveField("Status.Revision", old.Manifest.Revision))
		old.End()
		w.stopManager()
		next := w.startStream("news", 0)
		expired := catalog.Progress{Revision: old.Manifest.Revision, UpdatedAt: time.Now().Add(-catalog.AbandonedAfter)}
		Expect(catalog.WriteProgress(w.ctx, w.videos, "news", expired)).To(Succeed())
		w.startManager()
		Eventually(w.stored("news", layout.Revisions)).Should(And(ContainElement(next.Manifest.Revision+"/"), Not(ContainElement(old.Manifest.Revision+"/"))))
	})

	It("loses its media and recordings when it is deleted, but only once its ingest has stopped", func() {
		w.startStream("news", 1).End()
		w.startStream("newsreel", 1).End()
		w.apply("VideoChannel", "news", "source: {live: {keepRecordings: 1}}")
		w.startManager().readySwarm("")
		Eventually(w.events).Should(ContainElement(HaveSuffix("no VideoChannel names: newsreel")))
		Eventually(news).Should(And(beReady(), HaveField("Status.Recordings", HaveLen(1))))
		pod := w.podOf("news-ingest", await[appsv1.Deployment](w, "news-ingest").Spec.Template)
		w.create(pod)

		w.remove(await[shoalv1.VideoChannel](w, "news"))
		Eventually(news).Should(beReconciling(shoalv1.DeletingReason, "Waiting for the ingest to stop"))
		Expect(absent[appsv1.Deployment](w, "news-ingest")()).To(BeTrue())
		Expect(catalog.Channels(w.ctx, w.videos)).To(HaveLen(4))
		w.remove(pod)
		Eventually(absent[shoalv1.VideoChannel](w, "news")).Should(BeTrue())
		Expect(w.videos.List(w.ctx, layout.ChannelsKey)).To(ConsistOf("newsreel/", HavePrefix("newsreel_")))
	})

	It("stops when its Swarm goes, before a bucket is emptied, and keeps its keys for the next Swarm", func() {
		const doomed = "storage: {deletionPolicy: Delete, s3: {bucket: videos}}"
		w.startManager().readySwarm(doomed)
		w.readyLive("news", plainLive)
		keys := func() []string {
			return []string{w.secretValue("news-streamkey", "key"), w.secretValue("news-ingest", "signing")}
		}
		before, pod := keys(), w.podOf("news-ingest", await[appsv1.Deployment](w, "news-ingest").Spec.Template)
		w.create(pod)

		w.remove(await[shoalv1.Swarm](w, "default"))
		Eventually(absent[appsv1.Deployment](w, "news-ingest")).Should(BeTrue())
		Eventually(news).Should(And(beReconciling(shoalv1.SwarmNotFoundReason, ""), lackCondition(shoalv1.OnAirCondition)))
		Eventually(w.swarm("default")).Should(beReconciling(shoalv1.DeletingReason, "ingests to stop"))
		Expect(w.stored("news", "")()).To(ContainElement(layout.Current))
		w.remove(pod)
		Eventually(absent[shoalv1.Swarm](w, "default")).Should(BeTrue())
		Expect(w.stored("news", "")()).To(BeEmpty())

		w.readySwarm("")
		w.readyLive("news", plainLive)
		Expect(keys()).To(Equal(before))
		Expect(w.secretValue("news-ingest", "store")).NotTo(BeEmpty())
	})

	It("has transmitters reserved by its ladder before its stream begins", func() {
		w.startManager().apply("VideoChannel", "news", `{source: {live: {}}, ladder: {renditions: [{height: 720, bitrate: 1872k}]}}`)
		w.readySwarm(fmt.Sprintf(`capacity: {reservations: [{channel: news, start: %q, viewers: 1400}]}`, time.Now().UTC().Format(time.RFC3339)))
		// 1,400 × 2 Mbit/s with sound, at 1 Gbit/s each.
		reserved := func(n int32) types.GomegaMatcher { return HaveField("Status.Capacity.ReservedTransmitters", n) }
		Eventually(w.swarm("default")).Should(And(reserved(3), haveCondition(shoalv1.ReservationsReadyCondition, "True", shoalv1.PublishedReason, "")))

		By("going by the stream's own rate only while that lasts")
		stream := w.startStream("news", 0)
		Eventually(w.swarm("default")).Should(reserved(1))
		stream.End()
		Eventually(w.swarm("default")).Should(reserved(3))
	})
})

var _ = Describe("A channel's number", func() {
	It("goes to the older of two channels of a Swarm, and to the other when that gives it up", func() {
		w := newWorld().startManager()
		w.readySwarm("")
		w.apply("Swarm", "other", "")
		w.readyLive("abroad", "{swarmRef: {name: other}, number: 7, source: {live: {}}}")
		w.readyLive("early", "{number: 7, source: {live: {delay: 12s}}}")
		w.apply("VideoChannel", "late", firstCut+"\nnumber: 7")
		w.finishPackaging("late", "one")
		expectNumber := func(name string, number int) {
			GinkgoHelper()
			Eventually(w.channel(name)).Should(And(beReady(), HaveField("Status.Number", int32(number))))
			Eventually(w.settings(name)).Should(HaveField("Number", number))
		}
		expectNumber("abroad", 7)
		expectNumber("early", 7)
		expectNumber("late", 0)
		Expect(w.settings("early")()).To(HaveField("Delay()", 12*time.Second))
		Expect(w.channel("late")()).To(And(beIn(shoalv1.ReadyCondition, "", "Number 7 belongs to the older VideoChannel early"),
			haveCondition(shoalv1.NumberedCondition, "False", shoalv1.NumberTakenReason, "")))
		Eventually(w.events).Should(ContainElement(HavePrefix("Warning NumberTaken Number 7")))

		ingest := await[appsv1.Deployment](w, "early-ingest")
		w.apply("VideoChannel", "early", plainLive)
		expectNumber("early", 0)
		expectNumber("late", 7)
		Expect(w.channel("early")()).To(lackCondition(shoalv1.NumberedCondition))
		Expect(w.settings("early")()).To(HaveField("Delay()", manifest.DefaultDelay))
		Expect(await[appsv1.Deployment](w, ingest.Name).Generation).To(Equal(ingest.Generation))

		w.apply("VideoChannel", "early", plainLive+"\nnumber: 7")
		expectNumber("late", 0)
		w.remove(await[shoalv1.VideoChannel](w, "early"))
		expectNumber("late", 7)
	})
})
