package registry

import (
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/wire"
)

// crowd is one channel's viewers, whose IDs run from 1.
type crowd struct {
	*Registry
	size int
	now  time.Time
}

func newCrowd(rule manifest.Sharing) *crowd {
	c := &crowd{Registry: New(1), now: start}
	c.SetSharing("film", rule)
	return c
}

// hold has so many viewers announce, and looks at the channel each second for a while.
func (c *crowd) hold(size int, wait time.Duration) stats.Channel {
	for ; c.size > size; c.size-- {
		c.Leave(c.now, "film", wire.PeerID(c.size))
	}
	c.size = size
	for i := range 2 * size {
		c.Announce("film", wire.PeerID(1+i%size), "", viewer(0))
	}
	for end := c.now.Add(wait); c.now.Before(end); c.now = c.now.Add(time.Second) {
		c.Channels(c.now)
	}
	return c.Channels(c.now)[0]
}

func (c *crowd) ask(id wire.PeerID, private bool) []wire.PeerID {
	a := viewer(0)
	a.Want, a.Private = 9, private
	return c.Announce("film", id, "", a)
}

func TestSharingStartsAtTheThresholdAndOutlastsADip(t *testing.T) {
	g := NewWithT(t)
	waiting := And(HaveField("Sharing", stats.SharingWaiting), HaveField("Uplink", 0.0))
	on := And(HaveField("Sharing", stats.SharingOn), HaveField("Uplink", 500.0))
	c := newCrowd(manifest.Sharing{MinViewers: 8})

	g.Expect(c.hold(7, time.Hour)).To(waiting)
	g.Expect(c.ask(1, false)).To(BeEmpty())
	g.Expect(c.hold(8, 0)).To(on)
	g.Expect(c.ask(1, false)).To(HaveLen(7))
	g.Expect(c.hold(6, time.Hour)).To(on)
	for range 3 {
		g.Expect(c.hold(5, 29*time.Second)).To(on)
		g.Expect(c.hold(6, 0)).To(on)
	}
	g.Expect(c.hold(5, 30*time.Second)).To(waiting)
	g.Expect(c.Together("film", 1, 2)).To(BeFalse())
	g.Expect(c.hold(7, time.Hour)).To(waiting)

	g.Expect(c.hold(8, 0)).To(on)
	c.hold(0, 0)
	g.Expect(c.hold(1, 0)).To(waiting)
}

func TestSharingNeverStopsSoonAfterItStarts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := newCrowd(manifest.Sharing{MinViewers: 8})
		var reached time.Time
		for _, size := range rapid.SliceOfN(rapid.IntRange(1, 10), 1, 30).Draw(t, "sizes") {
			if size >= 8 {
				reached = c.now
			}
			state := c.hold(size, time.Duration(rapid.IntRange(0, 20).Draw(t, "seconds"))*time.Second).Sharing
			if reached.IsZero() && state == stats.SharingOn || c.now.Sub(reached) < stopAfter && state != stats.SharingOn {
				t.Fatalf("sharing is %s, %v after the threshold was last reached", state, c.now.Sub(reached))
			}
		}
	})
}

func TestANewRuleAppliesAtOnce(t *testing.T) {
	g := NewWithT(t)
	c := newCrowd(manifest.Sharing{})
	c.hold(3, 0)
	c.Announce("film", 9, "", wire.Announce{Revision: "r", Role: wire.Uploader, Seeder: true, Uplink: 9000})
	g.Expect(c.Channels(c.now)[0].UploaderSupply).To(Equal(9000.0))

	// The seeder is no viewer, so the second rule is not met.
	for rule, state := range map[manifest.Sharing]stats.Sharing{{Disabled: true}: stats.SharingOff, {MinViewers: 4}: stats.SharingWaiting} {
		c.SetSharing("film", rule)
		g.Expect(c.Channels(c.now)[0]).To(And(HaveField("Sharing", state), HaveField("Demand", stats.Demand{Downloaders: 3, Rate: 1000})))
		g.Expect(c.Together("film", 1, 2)).To(BeFalse())
	}
	g.Expect(c.ask(1, false)).To(BeEmpty())

	// One that was told not to share would refuse a link, until it has heard otherwise.
	c.SetSharing("film", manifest.Sharing{MinViewers: 3})
	g.Expect(c.ask(2, false)).To(ConsistOf(wire.PeerID(3), wire.PeerID(9)))
	g.Expect(c.ask(1, false)).To(HaveLen(3))
}

func TestAPrivateViewerIsCountedAndMeetsNobody(t *testing.T) {
	g := NewWithT(t)
	c := newCrowd(manifest.Sharing{})
	c.hold(2, 0)
	g.Expect(c.ask(2, true)).To(BeEmpty())
	g.Expect(c.ask(1, false)).To(BeEmpty())
	g.Expect([]bool{c.Together("film", 1, 2), c.Together("film", 2, 1)}).To(HaveEach(BeFalse()))
	c.Announce("film", 3, "", wire.Announce{Revision: "r", Role: wire.Uploader, Private: true, Uplink: 9000})
	g.Expect(c.Channels(c.now)[0]).To(And(HaveField("Viewers", 3), HaveField("Demand", stats.Demand{Downloaders: 2, Rate: 1000, Uplink: 250})))

	g.Expect(c.ask(2, false)).To(ConsistOf(wire.PeerID(1)))
}

func TestCountsOutlastTheirChannel(t *testing.T) {
	g := NewWithT(t)
	r, a := New(1), viewer(0)
	a.FromPeers, a.FromServers, a.Stalls, a.StallMillis = 30, 10, 1, 250
	a.Failures = wire.Failures{Refused: 1, Timeout: 2, ICE: 3, Negotiation: 4}
	r.Announce("film", 1, "", a)
	r.Announce("film", 1, "", a)
	r.Leave(start, "film", 1)
	want := stats.Traffic{
		BytesFromPeers: 60, BytesFromServers: 20, Offload: 0.75, Stalls: 2, StallSeconds: 0.5,
		FailedConnections: stats.FailedConnections{Refused: 2, Timeout: 4, ICE: 6, Negotiation: 8},
	}
	g.Expect(r.Channels(start)[0].Traffic).To(Equal(want))
	g.Expect(r.Forgotten()).To(BeZero())
	g.Expect(r.Channels(start.Add(time.Hour))).To(BeEmpty())
	g.Expect(r.Forgotten()).To(Equal(want))
}
