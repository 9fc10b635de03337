package controllers_test

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

var _ = Describe("A VideoChannel's source", func() {
	var w *world
	var film func() (*shoalv1.VideoChannel, error)
	var noJob func() bool
	BeforeEach(func() {
		w = newWorld().startManager()
		w.readySwarm("")
		film, noJob = w.channel("film"), absent[batchv1.Job](w, "film-packager")
	})
	fail := func(message string) (*batchv1.Job, *corev1.Pod) {
		job, pod := w.startPackager("film")
		w.endPackager(job, pod, corev1.ContainerStateTerminated{ExitCode: 3, Message: message})
		return job, pod
	}

	It("stalls with the packager's cause, and recovers when it is corrected", func() {
		w.apply("VideoChannel", "film", firstCut)
		job, pod := fail("the source answered 404 Not Found\n")
		Expect(job.Spec.PodFailurePolicy.Rules).To(ContainElement(And(
			HaveField("Action", batchv1.PodFailurePolicyActionFailJob), HaveField("OnExitCodes.Values", ConsistOf(int32(3))))))
		stalled := beStalled(shoalv1.PackagingFailedReason, "Packaging failed: the source answered 404 Not Found")
		Eventually(film).Should(stalled)
		Eventually(w.events).Should(ContainElement(HavePrefix("Warning PackagingFailed Packaging failed: the source answered 404")))

		w.remove(pod)
		Consistently(film).Should(stalled)
		Expect(await[batchv1.Job](w, job.Name).UID).To(Equal(job.UID))

		w.apply("VideoChannel", "film", secondCut)
		w.awaitNextJob(job)
		w.finishPackaging("film", "one")
	})

	It("is tried again when the failed Job is deleted, or the packager gets more memory", func() {
		w.apply("VideoChannel", "film", firstCut)
		job, _ := fail("no luck")
		Eventually(film).Should(beStalled(shoalv1.PackagingFailedReason, "no luck"))
		w.remove(job)

		job, pod := w.startPackager("film")
		w.endPackager(job, pod, corev1.ContainerStateTerminated{ExitCode: 137, Reason: "OOMKilled"})
		Eventually(film).Should(beStalled(shoalv1.PackagingFailedReason, "OOMKilled, exit status 137"))
		w.readySwarm("packaging: {resources: {limits: {memory: 4Gi}}}")
		w.awaitNextJob(job)
	})

	It("says why its pod does not start, and takes new resources at once", func() {
		w.apply("VideoChannel", "film", firstCut)
		job, pod := w.startPackager("film")
		pod.Status = corev1.PodStatus{Phase: corev1.PodPending, Conditions: []corev1.PodCondition{
			{Type: corev1.PodScheduled, Status: corev1.ConditionFalse, Message: "Insufficient cpu"},
		}}
		w.setStatus(pod)
		Eventually(film).Should(beReconciling(shoalv1.PackagingReason, "cannot start its pod: Insufficient cpu"))
		w.readySwarm("packaging: {resources: {requests: {cpu: 1m}}}")
		Eventually(noJob).Should(BeTrue())
		w.remove(pod)
		w.awaitNextJob(job)
	})

	It("is not interrupted by a change to the Swarm", func() {
		w.apply("VideoChannel", "film", firstCut)
		job, _ := w.startPackager("film")
		Eventually(film).Should(beReconciling(shoalv1.PackagingReason, "0% done"))
		w.readySwarm("packaging: {resources: {requests: {cpu: 1}}}")
		Consistently(fetch[batchv1.Job](w, job.Name)).Should(HaveField("UID", job.UID))
	})

	It("keeps the credentials of a URL out of status, events and pod specs", func() {
		const url = "https://me:hunter2@videos.test/a.mp4?token=hunter2"
		w.apply("VideoChannel", "film", `source: {url: "`+url+`"}`)
		job, _ := fail("cannot read " + url + ": 403")
		Expect(await[corev1.Secret](w, "film-packager").Data["source"]).To(BeEquivalentTo(url))
		Eventually(film).Should(beStalled(shoalv1.PackagingFailedReason, "cannot read https://videos.test/a.mp4: 403"))
		Eventually(w.events).Should(ContainElement(ContainSubstring("403")))
		Expect(run("", "kubectl", "get", "jobs,events", "-o", "yaml", "-n", w.namespace)).NotTo(ContainSubstring("hunter2"))

		w.apply("VideoChannel", "film", `source: {url: "https://me:right@videos.test/a.mp4?token=hunter2"}`)
		w.awaitNextJob(job)
	})

	It("names a missing claim, and mounts it read-only when it comes", func() {
		w.apply("VideoChannel", "film", `source: {volume: {claimName: videos, path: "-a b/$(HOME).mp4"}}`)
		Eventually(film).Should(beStalled(shoalv1.ReferenceNotFoundReason, "PersistentVolumeClaim videos does not exist"))
		Expect(noJob()).To(BeTrue())

		claim := newClaim()
		claim.ObjectMeta = w.named("videos")
		w.create(claim)
		Expect(await[batchv1.Job](w, "film-packager").Spec.Template.Spec.Containers[0].VolumeMounts).To(ContainElement(
			corev1.VolumeMount{Name: "source", MountPath: "/source", ReadOnly: true}))
		Expect(await[corev1.Secret](w, "film-packager").Data["source"]).To(BeEquivalentTo("/source/-a b/$(HOME).mp4"))
	})

	It("is tried again when its headers change, and gives up its slot when they go", func() {
		headers := &corev1.Secret{ObjectMeta: w.named("headers")}
		w.create(headers)
		w.apply("VideoChannel", "film", `source: {url: "https://videos.test/a.mp4", headersSecretRef: {name: headers}}`)
		job, _ := fail("401")
		Eventually(film).Should(beStalled(shoalv1.PackagingFailedReason, "401"))
		w.patch(headers, `{"stringData": {"Authorization": "Bearer right"}}`)
		w.awaitNextJob(job)

		w.remove(headers)
		Eventually(film).Should(beStalled(shoalv1.ReferenceNotFoundReason, "Secret headers does not exist"))
		Eventually(noJob).Should(BeTrue())
	})

	It("in S3 is read with its own credentials, or with none", func() {
		w.apply("VideoChannel", "film", `source: {s3: {bucket: raw, key: "a?b.mp4", region: eu-west-1}}`)
		job := await[batchv1.Job](w, "film-packager")
		Expect(job.Spec.Template.Spec.Containers[0].Args).To(ContainElement("--source-anonymous"))
		Expect(await[corev1.Secret](w, "film-packager").Data["source"]).To(BeEquivalentTo("s3://raw/a%3Fb.mp4?addressing=auto&region=eu-west-1"))

		keys := &corev1.Secret{ObjectMeta: w.named("raw"), StringData: map[string]string{"AWS_ACCESS_KEY_ID": "id"}}
		w.create(keys)
		w.apply("VideoChannel", "film", `source: {s3: {bucket: raw, key: "a?b.mp4", secretRef: {name: raw}}}`)
		Eventually(film).Should(beStalled(shoalv1.ReferenceNotFoundReason, "Secret raw has no key AWS_SECRET_ACCESS_KEY"))
		w.patch(keys, `{"stringData": {"AWS_SECRET_ACCESS_KEY": "key"}}`)
		Expect(secretsOf(await[batchv1.Job](w, job.Name).Spec.Template)).To(
			HaveKeyWithValue("SHOAL_SOURCE_SECRET_ACCESS_KEY", "raw/AWS_SECRET_ACCESS_KEY"))
	})

	DescribeTable("cannot be one of the Swarm's own objects", func(spec, name string) {
		w.create(&corev1.Secret{ObjectMeta: w.named("bucket")})
		w.apply("Swarm", "cloud", s3Swarm)
		Eventually(w.swarm("cloud")).Should(beReady())
		w.apply("VideoChannel", "film", spec)
		Eventually(film).Should(beStalled(shoalv1.ReferenceForbiddenReason, name))
		Expect(noJob()).To(BeTrue())
	},
		Entry("its tokens", `source: {url: "http://a.test/", headersSecretRef: {name: default-tokens}}`, "Secret default-tokens"),
		Entry("its claim", `source: {volume: {claimName: default-origin, path: a}}`, "PersistentVolumeClaim default-origin"),
		Entry("its keys", `{swarmRef: {name: cloud}, source: {url: "http://a.test/", headersSecretRef: {name: bucket}}}`, "Secret bucket"),
		Entry("another Swarm's keys", `source: {url: "http://a.test/", headersSecretRef: {name: bucket}}`, "Secret bucket"),
	)
})
