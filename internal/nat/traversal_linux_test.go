package nat_test

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/nat"
	"github.com/shoalvideo/shoal/internal/netns"
	"github.com/shoalvideo/shoal/internal/peer/watch"
	"github.com/shoalvideo/shoal/internal/standalone"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/testclip"
	"github.com/shoalvideo/shoal/internal/tracker"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

// The test binary runs again for each viewer. Every address is in a network namespace of the
// test's own, and no link leads out of them:
//
//	viewer 10.0.1.2 ─ NAT 192.0.2.11 ─┬─ NAT 192.0.2.12 ─ viewer 10.0.2.2
//	                           Swarm 192.0.2.1
const (
	hostVariable = "SHOAL_TEST_HOST"
	swarmIP      = "192.0.2.1"

	// As on a home router, only answers get in. Dropping the rest also keeps it from taking up a port.
	natRules = `table ip home {
		chain hide { type nat hook postrouting priority srcnat; oifname "wan" masquerade; }
		chain input { type filter hook input priority filter; policy drop; }
		chain forward {
			type filter hook forward priority filter; policy drop
			%s
			ct state established,related accept
			iifname "lan" accept
		}
	}`
)

func TestMain(m *testing.M) {
	switch os.Getenv(hostVariable) {
	case "viewer":
		if err := view(); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
	default:
		swarmtest.RunAtOnce(4)
		m.Run()
	}
}

func view() error {
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Minute)
	defer cancel()
	return watch.New(watch.Config{
		ChannelURL: "http://" + swarmIP + "/channels/film/", Viewers: 1, Engine: mesh.DefaultConfig(), Patience: swarmtest.Patience, Log: slog.Default(),
	}).Run(ctx)
}

func newHost(t *testing.T) netns.Host {
	h, err := netns.NewHost(t.Context())
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	return h
}

func run(t *testing.T, h netns.Host, script string, args ...any) {
	t.Helper()
	NewWithT(t).Expect(h.Script(t.Context(), script, args...)).To(Succeed(), "this needs iproute2 and nftables")
}

// home returns a host behind a NAT of its own.
func home(t *testing.T, swarm netns.Host, number int, firewall string) netns.Host {
	router, viewer := newHost(t), newHost(t)
	run(t, swarm, "ip link add home%d type veth peer name wan netns %s; ip link set home%[1]d master internet up", number, router)
	run(t, router, `ip link add lan type veth peer name eth0 netns %[2]s
		ip address add 192.0.2.1%[1]d/24 dev wan; ip link set wan up
		ip address add 10.0.%[1]d.1/24 dev lan; ip link set lan up
		echo 1 > /proc/sys/net/ipv4/ip_forward
		nft '%[3]s'`, number, viewer, fmt.Sprintf(natRules, firewall))
	run(t, viewer, "ip address add 10.0.%d.2/24 dev eth0; ip link set eth0 up; ip link set lo up; ip route add default via 10.0.%[1]d.1", number)
	return viewer
}

// playBehindNATs has a viewer in each of two homes play to the end, and returns the Swarm's figures.
func playBehindNATs(t *testing.T, withSTUN bool, firewall string) stats.Swarm {
	g := NewWithT(t)
	g.SetDefaultEventuallyTimeout(swarmtest.Patience)
	here, err := netns.Here()
	g.Expect(err).NotTo(HaveOccurred())
	run(t, here, "ip link set lo up; ip link add internet type bridge; ip address add %s/24 dev internet; ip link set internet up", swarmIP)
	homes := []netns.Host{home(t, here, 1, firewall), home(t, here, 2, firewall)}

	config := tracker.Config{Interval: 250 * time.Millisecond, Log: swarmtest.Log(t)}
	if withSTUN {
		service, err := nat.ListenSTUN(t.Context(), swarmIP+":3478")
		g.Expect(err).NotTo(HaveOccurred())
		defer service.Close()
		config.ICEServers.STUNPort = service.Port
	}
	listener, err := httpserver.Listen(t.Context(), swarmIP+":80")
	g.Expect(err).NotTo(HaveOccurred())
	swarm := standalone.New(transmitter.Config{Store: testclip.Packaged(t, "film", 24), Bandwidth: 1e9, Log: config.Log}, config)
	swarmtest.Background(t, func(ctx context.Context) error { return swarm.Serve(ctx, listener) })

	var viewers []*exec.Cmd
	for i, h := range homes {
		viewers = append(viewers, h.Command(t.Context(), "env", hostVariable+"=viewer", os.Args[0]))
		viewers[i].Stdout, viewers[i].Stderr = t.Output(), t.Output()
		g.Expect(viewers[i].Start()).To(Succeed())
		g.Eventually(swarm.Tracker.Stats).Should(HaveField("Viewers", i+1))
	}
	for _, viewer := range viewers {
		g.Expect(viewer.Wait()).To(Succeed(), "a viewer did not play to the end")
	}
	g.Eventually(swarm.Tracker.Stats).Should(HaveField("Viewers", 0))
	t.Logf("%+v", swarm.Tracker.Stats().Traffic)
	return swarm.Tracker.Stats()
}

var (
	some    = BeNumerically(">", 0)
	noRoute = And(HaveField("BytesFromPeers", BeZero()), HaveField("BytesFromServers", some), HaveField("FailedConnections.ICE", some))
)

func TestPeersBehindSeparateNATs(t *testing.T) {
	for name, c := range map[string]struct {
		withSTUN bool
		firewall string
		want     OmegaMatcher
	}{
		"connect through STUN":                  {true, "", HaveField("BytesFromPeers", some)},
		"play from the server with no STUN":     {false, "", noRoute},
		"play from the server with UDP dropped": {true, "meta l4proto udp drop", noRoute},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if netns.Isolated(t) {
				NewWithT(t).Expect(playBehindNATs(t, c.withSTUN, c.firewall)).To(c.want)
			}
		})
	}
}
