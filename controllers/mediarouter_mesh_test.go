package controllers_test

import (
	"encoding/json"
	"fmt"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/types"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	k8stypes "k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/router/plan"
	"github.com/shoalvideo/shoal/internal/stats"
)

func haveCondition(conditionType string, status metav1.ConditionStatus, reason, message string) types.GomegaMatcher {
	return HaveField("Status.Conditions", ContainElement(And(
		HaveField("Type", conditionType), HaveField("Status", status), HaveField("Reason", reason), HaveField("Message", ContainSubstring(message)))))
}

func lackCondition(conditionType string) types.GomegaMatcher {
	return HaveField("Status.Conditions", Not(ContainElement(HaveField("Type", conditionType))))
}

// planOf returns what a router would be told.
func (w *world) planOf(router string) func() (plan.Plan, error) {
	return func() (plan.Plan, error) {
		var stored struct{ Content plan.Mesh }
		data, err := w.videos.Get(w.ctx, layout.DirectiveKey(plan.Directive))
		if err == nil {
			err = json.Unmarshal(data, &stored)
		}
		return stored.Content.For(router), err
	}
}

var _ = Describe("A mesh of MediaRouters", func() {
	const linked, placed = shoalv1.NeighborsLinkedCondition, shoalv1.ReplicasPlacedCondition
	var w *world
	BeforeEach(func() {
		w = newWorld().startManager()
		w.readySwarm("")
	})
	publish := func(channel string) {
		w.apply("VideoChannel", channel, `source: {url: "https://videos.test/a.mp4"}`)
		w.finishPackaging(channel, "one")
	}
	keep := func(parts ...int32) types.GomegaMatcher {
		return HaveField("Status.Mesh", And(Not(BeNil()), HaveField("Placement", ConsistOf(And(HaveField("Channel", "film"), HaveField("Planned", parts))))))
	}

	It("places a title along a line, shows what is held, and then rests", func() {
		w.apply("MediaRouter", "a", "neighbors: [b]")
		w.apply("MediaRouter", "b", "")
		w.apply("MediaRouter", "c", "neighbors: [b]")
		pod := await[appsv1.Deployment](w, "b-router")
		// A stream has no parts to place.
		w.readyLive("news", plainLive)
		revision := w.startStream("news", 0).Manifest.Revision
		Eventually(w.channel("news")).Should(HaveField("Status.Revision", revision))
		publish("film")
		Eventually(w.router("a")).Should(keep(1, 3, 5, 8, 11, 14))
		Eventually(w.router("b")).Should(And(keep(1, 2, 6, 9, 12, 15), HaveField("Status.Mesh.Neighbors", []string{"a", "c"}),
			haveCondition(linked, metav1.ConditionTrue, shoalv1.LinkedReason, "one end only, which is enough: a, c"),
			haveCondition(placed, metav1.ConditionFalse, shoalv1.PreloadingReason, "Holds 0 of its 6 parts")))
		Eventually(w.router("c")).Should(keep(1, 4, 7, 10, 13))
		told, err := w.planOf("a")()
		Expect(err).NotTo(HaveOccurred())
		Expect(told.Role).To(Equal(plan.Role{
			Neighbors: []plan.Neighbor{{Name: "b", URL: "http://b-router." + w.namespace + ".svc"}},
			MaxHops:   4, Bandwidth: 100e6, TimeShifting: true, ClientCaching: true, Broadcast: 1, Feed: "b",
		}))

		report := func(mesh stats.Mesh) {
			w.report.Store(&stats.Swarm{Complete: true, Routers: []stats.Router{
				{Name: "a", URL: "http://a-router." + w.namespace + ".svc", Requests: 100, Fetches: 10, Mesh: mesh},
			}})
		}
		report(stats.Mesh{Shares: told.SharesID(), Held: []uint32{0b101}, Problem: "the disk is full", Unreachable: []string{"b"}, NeighborHits: 20, PeerHits: 5})
		Eventually(w.router("a")).Should(And(beReady(),
			HaveField("Status.Hits", shoalv1.RouterHits{Cache: 65, Neighbors: 20, Peers: 5, Misses: 10}),
			HaveField("Status.Mesh.Placement", ConsistOf(HaveField("Held", []int32{1, 3}))),
			haveCondition(placed, metav1.ConditionFalse, shoalv1.PreloadingReason, "Holds 2 of its 6 parts: the disk is full"),
			haveCondition(linked, metav1.ConditionFalse, shoalv1.NeighborUnreachableReason, "No answer from b")))
		report(stats.Mesh{Shares: told.SharesID(), Held: []uint32{uint32(told.Shares[0].Parts)}})
		Eventually(w.router("a")).Should(haveCondition(placed, metav1.ConditionTrue, shoalv1.HeldReason, "6 of its 6"))

		By("moving nothing for a new router, and restarting no pod")
		w.apply("MediaRouter", "d", "neighbors: [b, c]")
		Eventually(w.router("d")).Should(And(keep(1), haveCondition(linked, metav1.ConditionTrue, shoalv1.LinkedReason, "On a cycle"),
			beReconciling(shoalv1.ProgressingReason, "have not heard")))
		Eventually(w.router("c")).Should(HaveField("Status.Mesh.Neighbors", []string{"b", "d"}))
		Eventually(w.router("b")).Should(HaveField("Status.Mesh.Neighbors", []string{"a", "c", "d"}))
		Expect(w.planOf("a")()).To(Equal(told))
		Expect(await[appsv1.Deployment](w, pod.Name).Generation).To(Equal(pod.Generation))

		By("writing nothing under a new manager")
		w.stopManager()
		stored, written := w.storeWrites.Load(), len(w.managerWrites())
		w.startManager()
		Consistently(func() []string { return w.managerWrites()[written:] }, "1s").ShouldNot(ContainElement(ContainSubstring("mediarouters")))
		Expect(w.storeWrites.Load()).To(Equal(stored))

		By("leaving a router with no link out of it")
		w.remove(await[shoalv1.MediaRouter](w, "b"))
		Eventually(w.router("a")).Should(And(HaveField("Status.Mesh", BeNil()), lackCondition(placed),
			haveCondition(linked, metav1.ConditionFalse, shoalv1.NeighborIgnoredReason, "b does not exist")))
		Expect(w.planOf("a")()).To(HaveField("Shares", BeEmpty()))
	})

	It("says what is wrong with neighbours, subnets, room and selectors, until it is put right", func() {
		publish("film")
		w.apply("MediaRouter", "far", "{swarmRef: {name: other}, subnets: [10.0.0.0/8]}")
		w.apply("MediaRouter", "a", `{neighbors: [a, b, far, ghost], subnets: [10.1.0.0/16, "fd00::/64"], mesh: {replicaPercent: 0}}`)
		w.apply("MediaRouter", "b", `{subnets: [10.1.2.0/24, "fd00::/64", 10.2.0.0/16]}`)
		Eventually(w.router("a")).Should(And(
			haveCondition(linked, metav1.ConditionFalse, shoalv1.NeighborIgnoredReason,
				"Ignored: a is this router itself, far belongs to Swarm other, ghost does not exist. Linked to b"),
			haveCondition(placed, metav1.ConditionFalse, shoalv1.NoRoomReason, "film [1]"),
			haveCondition(shoalv1.SubnetsOverlapCondition, metav1.ConditionTrue, shoalv1.SharedAddressesReason,
				"10.1.0.0/16 overlaps 10.1.2.0/24 of b, and viewers in both go to b; fd00::/64 overlaps fd00::/64 of b, and viewers in both go to a")))
		Eventually(w.router("b")).Should(And(HaveField("Status.Mesh.PlannedParts", int32(15)),
			haveCondition(shoalv1.SubnetsOverlapCondition, metav1.ConditionTrue, shoalv1.SharedAddressesReason, "10.1.2.0/24 overlaps 10.1.0.0/16 of a")))

		w.apply("MediaRouter", "a", `{neighbors: [b], mesh: {channelSelector: {matchExpressions: [{key: k, operator: Near}]}}}`)
		Eventually(w.router("a")).Should(haveCondition(placed, metav1.ConditionFalse, shoalv1.InvalidSelectorReason, "Near"))
		Eventually(w.router("b")).Should(lackCondition(shoalv1.SubnetsOverlapCondition))

		w.apply("MediaRouter", "a", `{neighbors: [b], mesh: {broadcastParts: 3, channelSelector: {matchLabels: {near: "yes"}}}}`)
		Eventually(w.router("a")).Should(haveCondition(placed, metav1.ConditionTrue, shoalv1.HeldReason, "0 of its 0"))
		Expect(k8s.Patch(w.ctx, await[shoalv1.VideoChannel](w, "film"),
			client.RawPatch(k8stypes.MergePatchType, []byte(`{"metadata":{"labels":{"near":"yes"}}}`)))).To(Succeed())
		Eventually(w.router("a")).Should(keep(1, 2, 3))

		By("keeping the plan while the store is down")
		w.storeDown.Store(true)
		w.apply("MediaRouter", "b", "mesh: {maxHops: 2}")
		Eventually(w.router("a")).Should(And(keep(1, 2, 3), haveCondition(placed, metav1.ConditionFalse, shoalv1.StoreUnavailableReason, "")))
		w.storeDown.Store(false)
		Eventually(w.planOf("b")).Should(HaveField("MaxHops", 2))
	})

	It("takes in a router outside the cluster", func() {
		Expect(w.tryApply("MediaRouter", "shop", "external: true")).To(MatchError(ContainSubstring("needs expose.publicURL")))
		const outside = `{external: true, neighbors: [hub], subnets: [10.9.0.0/16], expose: {publicURL: "http://shop.test/"}, %s}`
		Expect(w.tryApply("MediaRouter", "shop", fmt.Sprintf(outside, "cache: {claimName: disk}"))).To(MatchError(ContainSubstring("has no pod")))
		w.apply("MediaRouter", "hub", `expose: {publicURL: "https://hub.test"}`)
		w.apply("MediaRouter", "shop", "")
		await[appsv1.Deployment](w, "shop-router")

		w.apply("MediaRouter", "shop", fmt.Sprintf(outside, "priority: {policy: Strict}"))
		Eventually(absent[appsv1.Deployment](w, "shop-router")).Should(BeTrue())
		Eventually(absent[corev1.Service](w, "shop-router")).Should(BeTrue())
		Eventually(w.router("shop")).Should(beReconciling(shoalv1.ProgressingReason, "shoal router --managed --name shop"))
		Eventually(w.planOf("shop")).Should(And(HaveField("Neighbors", []plan.Neighbor{{Name: "hub", URL: "https://hub.test"}}),
			HaveField("Settings", &plan.Settings{
				URL: "http://shop.test", Subnets: []string{"10.9.0.0/16"}, Uplink: 50e6, Policy: "Strict", TemporalWeight: 0.7, CacheSize: 10 << 30,
			})))
		Expect(w.planOf("hub")()).To(HaveField("Neighbors", []plan.Neighbor{{Name: "shop", URL: "http://shop.test"}}))
		w.report.Store(&stats.Swarm{Complete: true, Routers: []stats.Router{{Name: "shop", URL: "http://shop.test"}}})
		Eventually(w.router("shop")).Should(beReady())
	})

	It("keeps a cache on the user's claim, on the nodes that the user chose", func() {
		w.apply("MediaRouter", "office", "")
		await[appsv1.Deployment](w, "office-router")
		w.apply("MediaRouter", "office", "cache: {claimName: default-origin}")
		Eventually(w.router("office")).Should(beStalled(shoalv1.ReferenceForbiddenReason, "holds a Swarm's video"))
		w.apply("MediaRouter", "office", `{cache: {claimName: disk}, placement: {nodeSelector: {site: office}}, image: "own/peer:1",
			imagePullSecrets: [{name: pull}], priority: {policy: FIFO}}`)
		Eventually(w.router("office")).Should(beStalled(shoalv1.ReferenceNotFoundReason, "disk"))
		w.create(&corev1.PersistentVolumeClaim{ObjectMeta: w.named("disk"), Spec: corev1.PersistentVolumeClaimSpec{
			AccessModes: []corev1.PersistentVolumeAccessMode{corev1.ReadWriteOnce},
			Resources:   corev1.VolumeResourceRequirements{Requests: corev1.ResourceList{corev1.ResourceStorage: resource.MustParse("12Gi")}},
		}})
		Eventually(fetch[appsv1.Deployment](w, "office-router")).Should(And(
			HaveField("Spec.Strategy.Type", appsv1.RecreateDeploymentStrategyType), WithTransform(argsOf, ContainElement("--policy=FIFO")),
			HaveField("Spec.Template.Spec", And(
				HaveField("Volumes", ConsistOf(HaveField("PersistentVolumeClaim.ClaimName", "disk"))),
				HaveField("NodeSelector", HaveKeyWithValue("site", "office")), HaveField("ImagePullSecrets", HaveLen(1)),
				HaveField("Containers", ConsistOf(HaveField("Image", "own/peer:1")))))))
		w.apply("MediaRouter", "office", "")
		Eventually(fetch[appsv1.Deployment](w, "office-router")).Should(HaveField("Spec.Template.Spec.Volumes", ConsistOf(HaveField("EmptyDir", Not(BeNil())))))
	})
})
