package controllers_test

import (
	"fmt"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/token"
)

const (
	firstCut  = `source: {url: "https://videos.test/first.mp4"}`
	secondCut = `source: {url: "https://videos.test/second.mp4"}`
)

// awaitNextJob waits until a Job has been replaced.
func (w *world) awaitNextJob(old *batchv1.Job) {
	GinkgoHelper()
	Eventually(fetch[batchv1.Job](w, old.Name)).ShouldNot(HaveField("UID", old.UID))
}

var _ = Describe("A VideoChannel", func() {
	var w *world
	var film func() (*shoalv1.VideoChannel, error)
	var noJob func() bool
	BeforeEach(func() {
		w = newWorld()
		film, noJob = w.channel("film"), absent[batchv1.Job](w, "film-packager")
	})

	It("waits for its Swarm, is packaged with progress shown, and then describes the video", func() {
		w.startManager().apply("VideoChannel", "film", firstCut)
		Eventually(film).Should(beReconciling(shoalv1.SwarmNotFoundReason, "Swarm default does not exist"))
		w.readySwarm(`expose: {publicURL: "https://tv.test"}`)

		job, pod := w.startPackager("film")
		Expect(metav1.IsControlledBy(job, await[shoalv1.VideoChannel](w, "film"))).To(BeTrue())
		storeToken := string(await[corev1.Secret](w, "default-tokens").Data["store"])
		Expect(secretsOf(job.Spec.Template)).To(Equal(map[string]string{
			"SHOAL_SOURCE": "film-packager/source", "SHOAL_STORE_TOKEN": "film-packager/store",
		}))
		Expect(await[corev1.Secret](w, "film-packager").Data["store"]).To(BeEquivalentTo(token.ForChannel(storeToken, "film")))

		Expect(catalog.WriteProgress(w.ctx, w.videos, "film", catalog.Progress{Fingerprint: fingerprintOf(job), Percent: 42.7})).To(Succeed())
		Eventually(film).Should(And(beReconciling(shoalv1.PackagingReason, "42% done"), HaveField("Status.PackagingPercent", new(int32(42)))))

		w.publish("film", "one", fingerprintOf(job))
		w.endPackager(job, pod, corev1.ContainerStateTerminated{})
		Eventually(film).Should(beReady())
		status := await[shoalv1.VideoChannel](w, "film").Status
		Expect(status.Bitrate.String()).To(Equal("2128k"))
		Expect(status).To(Equal(shoalv1.VideoChannelStatus{
			ReconcileStatus: status.ReconcileStatus,
			URL:             "https://tv.test/channels/film/", HLSURL: "https://tv.test/channels/film/index.m3u8",
			Revision: "one", Duration: &metav1.Duration{Duration: 61500 * time.Millisecond}, Layers: 2, Bitrate: status.Bitrate,
		}))
		Eventually(w.events).Should(ContainElements("Normal Packaging Started Job film-packager", "Normal Published Published revision one"))
	})

	It("loses its Job and Secret a while after, and needs neither to stay ready", func() {
		w.pace.KeepJob = time.Second
		w.startManager().readySwarm("")
		w.apply("VideoChannel", "film", firstCut)
		w.finishPackaging("film", "one")
		Eventually(noJob).Should(BeTrue())
		Expect(absent[corev1.Secret](w, "film-packager")()).To(BeTrue())
		Consistently(noJob).Should(BeTrue())
		Expect(film()).To(beReady())
	})

	It("is not encoded again when the store already has it, and old revisions are collected", func() {
		w.apply("VideoChannel", "film", firstCut)
		w.publish("film", "kept", children.Fingerprint(await[shoalv1.VideoChannel](w, "film").Spec))
		lease := catalog.Progress{Revision: "abandoned", UpdatedAt: time.Now().Add(2*time.Second - catalog.AbandonedAfter)}
		Expect(catalog.WriteProgress(w.ctx, w.videos, "film", lease)).To(Succeed())
		Expect(w.stored("film", layout.Revisions)()).To(HaveLen(2))

		w.startManager().readySwarm("")
		Eventually(film).Should(And(beReady(), HaveField("Finalizers", ConsistOf(shoalv1.MediaFinalizer))))
		Eventually(w.stored("film", layout.Revisions)).Should(ConsistOf("kept/"))
		Expect(w.managerWrites()).NotTo(ContainElement(ContainSubstring("/jobs")))
	})

	It("is packaged again if the store loses it", func() {
		w.pace.Resync = 200 * time.Millisecond
		w.startManager().readySwarm("")
		w.apply("VideoChannel", "film", firstCut)
		w.finishPackaging("film", "one")
		job := await[batchv1.Job](w, "film-packager")
		Expect(catalog.Delete(w.ctx, w.videos, "film")).To(Succeed())
		w.awaitNextJob(job)
		Eventually(film).Should(And(beReconciling(shoalv1.PackagingReason, ""), HaveField("Status.URL", "")))
	})

	It("is packaged into a new bucket, though a draining transmitter still shows the old one", func() {
		w.pace.Resync = time.Hour
		w.startManager().readySwarm("storage: {s3: {bucket: old}}")
		draining := w.podOf("draining", await[appsv1.Deployment](w, "default-transmitter").Spec.Template)
		draining.Spec.NodeName = "node"
		w.create(draining)
		Expect(k8s.Delete(w.ctx, draining, client.GracePeriodSeconds(3600))).To(Succeed())
		w.apply("VideoChannel", "film", firstCut)
		w.finishPackaging("film", "one")

		w.apply("Swarm", "default", "storage: {s3: {bucket: new}}")
		Eventually(w.swarm("default")).Should(HaveField("Status.ObservedGeneration", int64(2)))
		w.awaitQuiet()
		Expect(catalog.Delete(w.ctx, w.videos, "film")).To(Succeed())
		Expect(k8s.Delete(w.ctx, draining, client.GracePeriodSeconds(0))).To(Succeed())
		Eventually(film).Should(And(beReconciling(shoalv1.PackagingReason, ""), HaveField("Status.Revision", "")))
	})

	Context("that is published", func() {
		BeforeEach(func() {
			w.startManager().readySwarm("")
			w.apply("VideoChannel", "film", firstCut)
			w.finishPackaging("film", "one")
		})
		startSecondCut := func() (*batchv1.Job, *corev1.Pod) {
			first := await[batchv1.Job](w, "film-packager")
			w.apply("VideoChannel", "film", secondCut)
			w.awaitNextJob(first)
			return w.startPackager("film")
		}

		It("serves the old revision until the new is whole, and never runs two packagers", func() {
			_, pod := startSecondCut()
			w.apply("VideoChannel", "film", secondCut+"\nladder: {codec: VP9SVC, renditions: [{height: 720, bitrate: 2M}, {height: 360}]}")
			Eventually(noJob).Should(BeTrue())
			Consistently(noJob).Should(BeTrue())
			Expect(film()).To(And(beReconciling(shoalv1.PackagingReason, "previous packager"),
				HaveField("Status.Revision", "one"), HaveField("Status.HLSURL", Not(BeEmpty()))))

			w.remove(pod)
			Expect(await[batchv1.Job](w, "film-packager").Spec.Template.Spec.Containers[0].Args).To(And(
				ContainElements("--codec=vp9-svc", "--rendition=360", "--rendition=720:2000000"), Not(ContainElement(HavePrefix("--max-height")))))
			w.finishPackaging("film", "two")
			Expect(film()).To(HaveField("Status.Revision", "two"))
			Expect(w.stored("film", layout.Revisions)()).To(ConsistOf("one/", "two/"))
		})

		It("stops the Job when a change is undone", func() {
			startSecondCut()
			w.apply("VideoChannel", "film", firstCut)
			Eventually(film).Should(beReady())
			Eventually(noJob).Should(BeTrue())
		})

		It("is not encoded again for new credentials, or because the store is down", func() {
			w.apply("VideoChannel", "film", `source: {url: "https://me:new@videos.test/first.mp4"}`)
			Eventually(film).Should(beReady())
			w.storeDown.Store(true)
			w.startManager()
			Consistently(film, 2*time.Second).Should(beReady())
			Expect(noJob()).To(BeTrue())
		})

		It("does not read the store again when its Swarm's peer pods are scaled", func() {
			w.awaitQuiet()
			reads := w.channelReads.Load()
			Expect(reads).NotTo(BeZero())
			w.readySwarm("peers: {replicas: 2}")
			Consistently(w.channelReads.Load).Should(Equal(reads))
		})

		It("shows its audience less often when very many channels are watched", func() {
			w.awaitQuiet()
			report := &stats.Swarm{Complete: true, Channels: []stats.Channel{{Name: "film", Traffic: stats.Traffic{Viewers: 1}}}}
			for i := range 399 {
				report.Channels = append(report.Channels, stats.Channel{Name: fmt.Sprint("other", i)})
			}
			reported := time.Now()
			w.report.Store(report)
			Eventually(film).Should(HaveField("Status.Viewers", int32(1)))
			Expect(time.Since(reported)).To(BeNumerically(">=", 8*w.pace.Figures))
		})

		It("shows its audience as it comes and goes", func() {
			w.report.Store(&stats.Swarm{Complete: true, Channels: []stats.Channel{{Name: "film", Traffic: stats.Traffic{Viewers: 9, Offload: 0.8}}}})
			Eventually(film).Should(And(beReady(), HaveField("Status.Viewers", int32(9)), HaveField("Status.OffloadPercent", int32(80))))
			w.report.Store(&stats.Swarm{Complete: true})
			Eventually(film).Should(HaveField("Status.Viewers", int32(0)))
		})

		It("removes its media when deleted, once its packager has stopped and the store answers", func() {
			w.publish("other", "one", "")
			_, pod := startSecondCut()
			w.remove(await[shoalv1.VideoChannel](w, "film"))
			Eventually(film).Should(beReconciling(shoalv1.DeletingReason, "packager to stop"))
			Expect(noJob()).To(BeTrue())
			Expect(w.stored("film", "")()).To(ContainElement(layout.Current))

			w.storeDown.Store(true)
			w.remove(pod)
			Eventually(film).Should(beReconciling(shoalv1.DeletingReason, "503"))
			w.storeDown.Store(false)
			Eventually(absent[shoalv1.VideoChannel](w, "film")).Should(BeTrue())
			Expect(w.videos.List(w.ctx, layout.ChannelsKey)).To(ConsistOf("other/"))
		})

		It("does not hang on a Swarm that is deleted with it", func() {
			w.storeDown.Store(true)
			w.remove(await[shoalv1.VideoChannel](w, "film"))
			w.remove(await[shoalv1.Swarm](w, "default"))
			Eventually(absent[shoalv1.VideoChannel](w, "film")).Should(BeTrue())
			Expect(w.stored("film", "")()).To(ContainElement(layout.Current))
		})

		It("leaves its media if the Swarm is deleted first, however shortly", func() {
			w.lag.Lock()
			defer w.lag.Unlock()
			w.remove(await[shoalv1.Swarm](w, "default"))
			w.remove(await[shoalv1.VideoChannel](w, "film"))
			Eventually(absent[shoalv1.VideoChannel](w, "film")).Should(BeTrue())
			Expect(w.stored("film", "")()).To(ContainElement(layout.Current))
		})

		It("comes back with its Swarm", func() {
			w.remove(await[shoalv1.Swarm](w, "default"))
			Eventually(film).Should(And(beReconciling(shoalv1.SwarmNotFoundReason, ""), HaveField("Status.URL", "")))
			w.readySwarm("")
			Eventually(film).Should(And(beReady(), HaveField("Status.Revision", "one")))
			Expect(noJob()).To(BeTrue())
		})
	})

	It("can be deleted from a Swarm whose store never came up", func() {
		w.rollouts.Store(false)
		w.startManager().apply("Swarm", "default", "")
		w.apply("VideoChannel", "film", firstCut)
		Eventually(film).Should(beReconciling(shoalv1.SwarmNotReadyReason, "store"))
		w.remove(await[shoalv1.VideoChannel](w, "film"))
		Eventually(absent[shoalv1.VideoChannel](w, "film")).Should(BeTrue())
	})

	It("gives its slot to the oldest that still waits, also when its pod is stuck terminating", func() {
		w.startManager().readySwarm("packaging: {maxConcurrentJobs: 1}")
		w.apply("VideoChannel", "film", firstCut)
		job := await[batchv1.Job](w, "film-packager")
		pod := w.podOf(job.Name, job.Spec.Template)
		pod.OwnerReferences = []metav1.OwnerReference{*metav1.NewControllerRef(job, batchv1.SchemeGroupVersion.WithKind("Job"))}
		pod.Spec.NodeName = "lost"
		w.create(pod)
		for _, name := range []string{"a", "b", "c"} {
			w.apply("VideoChannel", name, firstCut)
			Eventually(w.channel(name)).Should(beReconciling(shoalv1.QueuedReason, ""))
		}
		w.remove(await[shoalv1.VideoChannel](w, "a"))

		Expect(k8s.Delete(w.ctx, pod, client.GracePeriodSeconds(1))).To(Succeed())
		Eventually(func() bool {
			now, err := fetch[batchv1.Job](w, job.Name)()
			return err != nil || now.UID != job.UID
		}).Should(BeTrue())
		w.remove(await[shoalv1.VideoChannel](w, "film"))
		Eventually(absent[shoalv1.VideoChannel](w, "film")).Should(BeTrue())
		await[batchv1.Job](w, "b-packager")
		Expect(w.channel("c")()).To(beReconciling(shoalv1.QueuedReason, ""))
		Expect(fetch[corev1.Pod](w, pod.Name)()).To(HaveField("DeletionTimestamp", Not(BeNil())))
	})

	It("waits its turn, even while the cache shows no Job", func() {
		// So long that only a wake-up, and no recheck, can start the next in line.
		w.pace.Recheck = time.Hour
		w.startManager().readySwarm("packaging: {maxConcurrentJobs: 2}")
		w.apply("VideoChannel", "film", firstCut)
		Eventually(film).Should(beReconciling(shoalv1.PackagingReason, ""))
		jobs := func() ([]batchv1.Job, error) {
			var list batchv1.JobList
			err := k8s.List(w.ctx, &list, client.InNamespace(w.namespace))
			return list.Items, err
		}

		func() {
			w.lag.Lock()
			defer w.lag.Unlock()
			for i := range 8 {
				w.apply("VideoChannel", fmt.Sprint("clip", i), firstCut)
			}
			for i := range 8 {
				Eventually(w.channel(fmt.Sprint("clip", i))).Should(Or(
					beReconciling(shoalv1.QueuedReason, "packages 2 at a time"), beReconciling(shoalv1.PackagingReason, "")))
			}
			Expect(jobs()).To(HaveLen(2))
		}()

		w.awaitQuiet()
		w.finishPackaging("film", "one")
		Eventually(jobs).Should(HaveLen(3))
		Consistently(jobs).Should(HaveLen(3))
		w.readySwarm("packaging: {maxConcurrentJobs: 4}")
		Eventually(jobs).Should(HaveLen(5))
	})
})
