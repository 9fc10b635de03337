package sim

import (
	"slices"
	"testing"

	. "github.com/onsi/gomega"
)

// Together these viewers could play 30 Mbit/s, and can give 9.
const thinCrowd = "viewers: [{count: 30, uplink: 300k, arrivals: {pattern: Even, start: 30s, over: 30s}}]\n"

func TestAtMaxReplicasLoadSaturatesAndQualityGivesWayToPlayback(t *testing.T) {
	g := NewWithT(t)
	r := run(t, ladder+thinCrowd+"transmitters: {minReplicas: 2, maxReplicas: 2, bandwidth: 5M}", 1)
	g.Expect(r.Timeline[90].Load).To(Equal(1.0))
	g.Expect(r.RelativeLayer).To(BeNumerically("<", 0.8))
	g.Expect(r.StallSeconds).To(BeNumerically("<", r.Viewers))
	g.Expect(r.Completed).To(Equal(30))
}

func TestAReservationHasTransmittersReadyBeforeTheCrowd(t *testing.T) {
	g := NewWithT(t)
	const fleet = "transmitters: {bandwidth: 5M}\n"
	surprised := run(t, ladder+thinCrowd+fleet, 1)
	ready := run(t, ladder+thinCrowd+fleet+"capacity: {reservations: [{start: 30s, warmUp: 5s, viewers: 30}]}", 1)
	g.Expect([]int{surprised.Timeline[30].Transmitters, ready.Timeline[30].Transmitters}).To(Equal([]int{1, 6}))
	g.Expect(ready.RelativeLayer).To(BeNumerically(">", surprised.RelativeLayer))
	g.Expect(ready.Stalls).To(BeZero())
}

func TestAClassCanLeaveAtOnce(t *testing.T) {
	r := run(t, oneLayer+"viewers: [{count: 5, arrivals: {over: 5s}, linger: 1h, leaveAt: 20s}]", 1)
	if last := slices.IndexFunc(r.Timeline[10:], func(p Point) bool { return p.Viewers < 5 }) + 10; last != 20 || r.Viewers != 5 || r.Completed != 0 {
		t.Errorf("the audience fell at %d s; %d of %d finished", last, r.Completed, r.Viewers)
	}
}
