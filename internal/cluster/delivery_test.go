package cluster

import (
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/autoscale"
	"github.com/shoalvideo/shoal/internal/cluster/expected"
)

func TestTitlesAreReadWithTheirModes(t *testing.T) {
	g := NewWithT(t)
	text := channelOf("plain", "") + channelOf("mesh", "delivery: {mode: Mesh}") + channelOf("thin", "delivery: {mode: Scheduled}") +
		channelOf("abroad", "swarmRef: {name: tv}, delivery: {mode: Scheduled}") +
		channelOf("hit", "delivery: {mode: Broadcast, broadcast: {chunk: 10s, multicast: '239.77.0.0:7400'}}") +
		channelOf("known", "delivery: {mode: Broadcast}") + "status: {loops: {count: 2, chunk: 4s, bitrate: 1M}}\n"
	titles, err := ReadDeliveries(strings.NewReader(text), "default")
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(titles).To(And(HaveLen(3), HaveKey("thin")))
	g.Expect(expected.Demand(titles["known"].Delivery, *titles["known"].Loops, 1e9)).To(Equal(autoscale.Loops{PerRouter: 2e6}))

	// 63 chunks make loops of 1 and 2, and 15 of 4.
	hit := titles["hit"].Delivery
	loops := expected.Foresee(hit, 630*time.Second, 2e6)
	g.Expect(expected.Demand(hit, loops, 30e6)).To(Equal(autoscale.Loops{Sent: 17, Rate: 2.4e6, Share: 0.1, PerRouter: 6e6}))
	g.Expect(expected.Demand(hit, loops, 2e6).Sent).To(BeZero(), "a loop that is too large for a transmitter is not sent")

	for spec, cause := range map[string]string{
		"delivery: {mode: broadcast}":                                         "must be Mesh, Scheduled or Broadcast",
		"delivery: {mode: Broadcast}, source: {live: {}}":                     "a live channel's must be Mesh",
		"delivery: {broadcast: {}}":                                           "needs mode Broadcast",
		"delivery: {mode: Broadcast, scheduled: {}}":                          "needs mode Scheduled",
		"delivery: {mode: Broadcast, broadcast: {chunk: 2m}}":                 "must be from 1s to 1m",
		"delivery: {mode: Broadcast, broadcast: {chunks: 2s}}":                `unknown field "broadcast.chunks"`,
		"delivery: {mode: Broadcast, broadcast: {multicast: '10.0.0.1:740'}}": "not an IPv4 multicast group",
	} {
		g.Expect(ReadDeliveries(strings.NewReader(channelOf("bad", spec)), "default")).Error().To(MatchError(ContainSubstring(cause)))
	}
}
