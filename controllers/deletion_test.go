package controllers_test

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/layout"
)

var _ = Describe("A deleted Swarm's video", func() {
	var w *world
	var gone func() bool
	BeforeEach(func() {
		w = newWorld().startManager()
		gone = absent[shoalv1.Swarm](w, "default")
		w.publish("film", "one", "")
	})
	deleteSwarm := func() { w.remove(await[shoalv1.Swarm](w, "default")) }
	const doomedBucket = "storage: {deletionPolicy: Delete, s3: {bucket: videos, prefix: tv}}"

	It("goes with its claim if the user chose so", func() {
		w.readySwarm("storage: {deletionPolicy: Delete}")
		deleteSwarm()
		Eventually(gone).Should(BeTrue())
		Expect(await[corev1.PersistentVolumeClaim](w, "default-origin").DeletionTimestamp).NotTo(BeNil())
	})

	It("stays if the choice was undone, even while no manager ran", func() {
		w.readySwarm("storage: {deletionPolicy: Delete}")
		w.stopManager()
		w.apply("Swarm", "default", "{}")
		deleteSwarm()
		w.startManager()
		Eventually(gone).Should(BeTrue())
		Expect(await[corev1.PersistentVolumeClaim](w, "default-origin")).To(And(HaveField("DeletionTimestamp", BeNil()), HaveField("OwnerReferences", BeEmpty())))
	})

	It("is not looked for on someone else's claim", func() {
		theirs := newClaim()
		theirs.ObjectMeta = w.named("default-origin")
		w.create(theirs)
		w.apply("Swarm", "default", "storage: {deletionPolicy: Delete}")
		Eventually(w.swarm("default")).Should(beStalled(shoalv1.NameTakenReason, ""))
		deleteSwarm()
		Eventually(gone).Should(BeTrue())
		Expect(await[corev1.PersistentVolumeClaim](w, theirs.Name).DeletionTimestamp).To(BeNil())
	})

	It("stays in a bucket by default, and then needs no manager to let the Swarm go", func() {
		w.readySwarm(doomedBucket)
		w.readySwarm("storage: {s3: {bucket: videos, prefix: tv}}")
		w.stopManager()
		deleteSwarm()
		Expect(gone()).To(BeTrue())
		Expect(w.stored("film", "")()).To(ContainElement(layout.Current))
	})

	It("is removed from a bucket, and nothing else is, once packagers have stopped and the store answers", func() {
		for _, key := range []string{"v1/theirs", "backups/theirs", layout.DirectiveKey("any")} {
			Expect(w.videos.Put(w.ctx, key, []byte("data"))).To(Succeed())
		}
		w.readySwarm(doomedBucket)
		w.apply("VideoChannel", "film", firstCut)
		_, pod := w.startPackager("film")
		deleteSwarm()
		Eventually(w.swarm("default")).Should(beReconciling(shoalv1.DeletingReason, "packagers to stop"))
		w.storeDown.Store(true)
		w.remove(pod)
		Eventually(w.swarm("default")).Should(beReconciling(shoalv1.DeletingReason, "503"))
		w.storeDown.Store(false)
		Eventually(gone).Should(BeTrue())
		Expect(w.videos.List(w.ctx, "v1/")).To(ConsistOf("theirs"))
		Expect(w.videos.List(w.ctx, "backups/")).To(ConsistOf("theirs"))
	})

	It("is removed from a bucket after a deletion in the foreground has taken the transmitters", func() {
		w.readySwarm(doomedBucket)
		swarm := await[shoalv1.Swarm](w, "default")
		Expect(k8s.Delete(w.ctx, swarm, client.PropagationPolicy(metav1.DeletePropagationForeground))).To(Succeed())
		Eventually(w.swarm("default")).Should(beReconciling(shoalv1.DeletingReason, "foreground"))

		// As the garbage collector would.
		w.remove(await[appsv1.Deployment](w, "default-transmitter"))
		w.remove(await[corev1.Service](w, "default-transmitter"))
		w.remove(await[corev1.Secret](w, "default-tokens"))
		Expect(k8s.Patch(w.ctx, swarm, client.RawPatch(types.MergePatchType, []byte(`{"metadata": {"finalizers": ["shoal.video/media"]}}`)))).To(Succeed())
		Eventually(gone).Should(BeTrue())
		Expect(w.stored("film", "")()).To(BeEmpty())
	})

	It("stays in a place that another Swarm uses, by whatever name of the endpoint", func() {
		w.apply("Swarm", "green", `storage: {s3: {endpoint: "https://s3.test:443", bucket: videos, prefix: tv/}}`)
		w.readySwarm(doomedBucket)
		deleteSwarm()
		Eventually(gone).Should(BeTrue())
		Eventually(w.events).Should(ContainElement(MatchRegexp("Warning MediaKept .*/green has the same bucket")))
		Expect(w.stored("film", "")()).To(ContainElement(layout.Current))
	})

	It("stays in a bucket when the deletion of its namespace reaches the channels first", func() {
		w.readySwarm("storage: {s3: {bucket: videos}}")
		w.apply("VideoChannel", "film", firstCut)
		Eventually(w.channel("film")).Should(HaveField("Finalizers", ContainElement(shoalv1.MediaFinalizer)))
		w.remove(&corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: w.namespace}})
		w.remove(await[shoalv1.VideoChannel](w, "film"))
		Eventually(absent[shoalv1.VideoChannel](w, "film")).Should(BeTrue())
		Expect(w.stored("film", "")()).To(ContainElement(layout.Current))
	})

	It("does not hang the deletion of a namespace", func() {
		w.readySwarm(doomedBucket)
		w.stopManager()
		w.remove(&corev1.Namespace{ObjectMeta: metav1.ObjectMeta{Name: w.namespace}})
		// As the namespace controller would.
		w.remove(await[appsv1.Deployment](w, "default-transmitter"))
		deleteSwarm()
		w.startManager()
		Eventually(gone).Should(BeTrue())
		Expect(w.stored("film", "")()).To(ContainElement(layout.Current))
	})
})
