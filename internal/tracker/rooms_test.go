package tracker

import (
	"testing"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/wire"
)

func TestASeatIsAnsweredWithItsRoom(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 1)
	sit := func(name string, age int64) *client {
		c := f.dial(f.proxy.URL, "film", name, nil)
		c.announce.Mode, c.announce.Seat = wire.ScheduledMode, &wire.Seat{Room: 7, Profile: wire.Profile{AgeMillis: age, HoldMillis: wire.MaxHoldMillis, Spare: 256}}
		return c
	}
	first, second := sit("first", 9000), sit("second", 0)
	first.ask()
	reply := second.ask()
	f.Expect(reply.Peers).To(BeEmpty())
	f.Expect(reply.Room.Entries).To(ConsistOf(And(HaveField("Peer", first.id()), HaveField("Profile.AgeMillis", BeNumerically(">=", 9000)))))
}
