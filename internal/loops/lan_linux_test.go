package loops_test

import (
	"context"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"golang.org/x/net/ipv4"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/engine/broadcast"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/loops"
	"github.com/shoalvideo/shoal/internal/loops/airing"
	"github.com/shoalvideo/shoal/internal/loops/multicast"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/membership"
	"github.com/shoalvideo/shoal/internal/netns"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/testclip"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

// transmitterVariable makes the test binary a transmitter. It holds its own address, its group's and its store.
const (
	transmitterVariable = "SHOAL_TEST_TRANSMITTER"
	patience            = 2 * time.Minute
	// With this port in their addresses, each transmitter owns one of the film's two loops.
	internalPort = 9094
)

func TestMain(m *testing.M) {
	args := strings.SplitN(os.Getenv(transmitterVariable), " ", 3)
	if len(args) < 3 {
		m.Run()
		return
	}
	s, err := store.NewDir(args[2])
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	ctx, cancel := context.WithTimeout(context.Background(), 2*patience)
	defer cancel()
	network := loops.Network{Self: args[0], Members: membership.NewGroup(args[1]).Members, Multicast: multicast.Options{Interface: "eth0"}}
	transmitter.New(transmitter.Config{Store: s, Bandwidth: 1e9, Loops: network, Log: slog.Default()}).Loop(ctx)
}

// hearing is what has come to the test's machine.
type hearing struct {
	mu sync.Mutex
	// senders has the addresses that have sent to each group.
	senders map[string][]string
	// hashes has those of all that was delivered as each block.
	hashes map[[2]int][][sha256.Size]byte
}

func addOnce[K, V comparable](h *hearing, to map[K][]V, key K, value V) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if !slices.Contains(to[key], value) {
		to[key] = append(to[key], value)
	}
}

func snapshot[K comparable, V any](h *hearing, of map[K]V) func() map[K]V {
	return func() map[K]V {
		h.mu.Lock()
		defer h.mu.Unlock()
		return maps.Clone(of)
	}
}

// tap notes who sends to the groups that this machine is in.
func (h *hearing) tap(t *testing.T, group netip.AddrPort) {
	socket, err := net.ListenMulticastUDP("udp4", nil, net.UDPAddrFromAddrPort(group))
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	t.Cleanup(func() { _ = socket.Close() })
	ip := ipv4.NewPacketConn(socket)
	NewWithT(t).Expect(ip.SetControlMessage(ipv4.FlagDst, true)).To(Succeed())
	go func() {
		for buffer := make([]byte, 1); ; {
			_, envelope, from, err := ip.ReadFrom(buffer)
			if err != nil {
				return
			}
			addOnce(h, h.senders, envelope.Dst.String(), from.(*net.UDPAddr).IP.String())
		}
	}()
}

func loopedHashes(t *testing.T, s store.Store, m *manifest.Manifest, l broadcast.Layout) map[[2]int][][sha256.Size]byte {
	data, err := s.Get(t.Context(), layout.ChannelKey("film")+layout.Part(m.Revision, 0))
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	part, err := m.ParsePart(0, data)
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	hashes := map[[2]int][][sha256.Size]byte{}
	for piece, described := range part.Pieces {
		for index, block := range m.Blocks(described) {
			if l.Looped(block.Cell) {
				hashes[[2]int{piece, index}] = [][sha256.Size]byte{block.Hash}
			}
		}
	}
	return hashes
}

func TestTwoTransmittersLoopRealVideoAcrossABridgeThatLosesPackets(t *testing.T) {
	t.Parallel()
	if !netns.Isolated(t) {
		return
	}
	g, dir := NewWithT(t), t.TempDir()
	g.SetDefaultEventuallyTimeout(patience)
	g.SetDefaultEventuallyPollingInterval(200 * time.Millisecond)
	s, err := store.NewDir(dir)
	g.Expect(err).NotTo(HaveOccurred())
	m := testclip.Package(t, s, "film", testclip.Clip{Seconds: 6})
	settings := broadcasting(firstGroup)
	g.Expect(catalog.WriteSettings(t.Context(), s, "film", settings)).To(Succeed())
	l := broadcast.NewLayout(m, settings.Delivery.Broadcast)

	lan, err := netns.NewLAN(t.Context())
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(lan.Lose(t.Context(), 2)).To(Succeed())
	h := &hearing{senders: map[string][]string{}, hashes: map[[2]int][][sha256.Size]byte{}}
	receiver := multicast.NewReceiver(multicast.Options{}, multicast.TagOf("film", m.Revision), func(_ netip.AddrPort, b airing.Block) {
		addOnce(h, h.hashes, [2]int{b.Piece, b.Index}, sha256.Sum256(b.Data))
	})
	defer receiver.Close()
	for loop := range l.Loops() {
		g.Expect(receiver.Join(groupOf(loop))).To(Succeed())
	}
	h.tap(t, groupOf(0))

	var machines [2]*netns.Machine
	for i := range machines {
		machines[i], err = lan.Add(t.Context())
		g.Expect(err).NotTo(HaveOccurred())
	}
	for _, machine := range machines {
		cmd := machine.Command(t.Context(), os.Args[0])
		cmd.Env = append(cmd.Env, fmt.Sprintf("%s=%s:%d %s:%[3]d,%[5]s:%[3]d %[6]s", transmitterVariable, machine.IP, internalPort, machines[0].IP, machines[1].IP, dir))
		cmd.Stderr = t.Output()
		g.Expect(cmd.Start()).To(Succeed())
		t.Cleanup(func() { _ = cmd.Wait() })
	}

	want := loopedHashes(t, s, m, l)
	g.Expect(len(want)).To(BeNumerically(">=", 2*m.Pieces), "picture and sound")
	g.Eventually(snapshot(h, h.hashes)).Should(Equal(want))
	g.Eventually(receiver.Counts).Should(HaveField("Repaired", BeNumerically(">", 0)))
	lost, err := lan.Lost(t.Context())
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(lost).To(BeNumerically(">", 0))
	g.Expect(snapshot(h, h.senders)()).To(ConsistOf([]string{machines[0].IP}, []string{machines[1].IP}), "two loops, each from one transmitter")
	t.Logf("lost %d datagrams; %+v", lost, receiver.Counts())
}
