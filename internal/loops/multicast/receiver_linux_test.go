package multicast_test

import (
	"net"
	"net/netip"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"golang.org/x/net/ipv4"

	"github.com/shoalvideo/shoal/internal/loops/airing"
	"github.com/shoalvideo/shoal/internal/loops/multicast"
	"github.com/shoalvideo/shoal/internal/netns"
)

type arrival struct {
	group netip.AddrPort
	piece int
}

func TestAReceiverHearsItsGroupsUntilItLeaves(t *testing.T) {
	t.Parallel()
	if !netns.Isolated(t) {
		return
	}
	g, tag := NewWithT(t), multicast.TagOf("film", "one")
	g.SetDefaultEventuallyTimeout(time.Minute)
	groups, err := multicast.ParseGroups("239.77.0.0:7400")
	g.Expect(err).NotTo(HaveOccurred())
	first, second := groups.Of(0), groups.Of(1)
	arrivals := make(chan arrival, 10)
	receiver := multicast.NewReceiver(multicast.Options{}, tag, func(group netip.AddrPort, b airing.Block) { arrivals <- arrival{group, b.Piece} })
	g.Expect(receiver.Join(first)).To(MatchError(ContainSubstring("cannot join")), "there is no route yet")

	lan, err := netns.NewLAN(t.Context())
	g.Expect(err).NotTo(HaveOccurred())
	joined := func() (string, error) {
		out, err := lan.Output(t.Context(), "ip", "maddress", "show", "dev", netns.Bridge)
		return string(out), err
	}
	for _, group := range []netip.AddrPort{first, first, second} {
		g.Expect(receiver.Join(group)).To(Succeed())
	}
	g.Expect(joined()).To(And(ContainSubstring("239.77.0.0\n"), ContainSubstring("239.77.0.1\n")))

	sender, err := multicast.NewSender(multicast.Options{Interface: netns.Bridge}, nil)
	g.Expect(err).NotTo(HaveOccurred())
	defer sender.Close()
	send := func(group netip.AddrPort, piece int) error {
		return sender.Send(t.Context(), group, tag, airing.Block{Piece: piece, Data: []byte("block")}, time.Now(), time.Now())
	}
	g.Expect(send(first, 1)).To(Succeed())
	g.Eventually(arrivals).Should(Receive(Equal(arrival{first, 1})))
	receiver.Leave(first)
	g.Eventually(joined).Should(And(Not(ContainSubstring("239.77.0.0\n")), ContainSubstring("239.77.0.1\n")))
	g.Expect(send(first, 2)).To(Succeed())
	g.Expect(send(second, 3)).To(Succeed())
	g.Eventually(arrivals).Should(Receive(Equal(arrival{second, 3})))
	g.Expect(arrivals).To(BeEmpty())
	g.Expect(send(netip.MustParseAddrPort("127.0.0.1:7400"), 4)).To(MatchError(ContainSubstring("not an IPv4 multicast group")))

	for loop := range multicast.MaxGroups {
		g.Expect(receiver.Join(groups.Of(loop))).To(Succeed())
	}
	g.Expect(receiver.Join(groups.Of(multicast.MaxGroups))).To(MatchError(ContainSubstring("at most 64 groups")))
	receiver.Close()
	g.Eventually(joined).ShouldNot(ContainSubstring("239.77."))
	g.Expect(receiver.Join(first)).To(MatchError(net.ErrClosed))

	for given, want := range map[int]int{0: 1, 8: 8} {
		sender, err := multicast.NewSender(multicast.Options{TTL: given}, nil)
		g.Expect(err).NotTo(HaveOccurred())
		g.Expect(ipv4.NewPacketConn(sender.Socket.(*net.UDPConn)).MulticastTTL()).To(Equal(want))
		g.Expect(sender.Close()).To(Succeed())
	}
	g.Expect(multicast.Options{Interface: "absent"}.Check()).To(MatchError(ContainSubstring(`interface "absent"`)))
	g.Expect(multicast.Options{TTL: 256}.Check()).To(MatchError(ContainSubstring("from 1 to 255")))
}
