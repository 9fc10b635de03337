package nat_test

import (
	"bufio"
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/nat"
	"github.com/shoalvideo/shoal/internal/peer/watch"
	"github.com/shoalvideo/shoal/internal/standalone"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/testclip"
	"github.com/shoalvideo/shoal/internal/tracker"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

// The test binary runs again for each host. Every address is in a network namespace of the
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
	case "idle":
		_, _ = bufio.NewReader(os.Stdin).ReadByte()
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

func as(host string, cmd *exec.Cmd) *exec.Cmd {
	cmd.Env = append(os.Environ(), hostVariable+"="+host, "NO_PROXY=*", "no_proxy=*", "PATH="+os.Getenv("PATH")+":/usr/sbin:/sbin")
	return cmd
}

// isolated runs the test again as root of a new user and network namespace, and reports whether this is that run.
func isolated(t *testing.T) bool {
	if os.Getenv(hostVariable) == "swarm" {
		return true
	}
	cmd := as("swarm", exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$", "-test.v", "-test.timeout=5m"))
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
	if os.Geteuid() != 0 {
		cmd.SysProcAttr.Cloneflags |= syscall.CLONE_NEWUSER
		cmd.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		cmd.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	out, err := cmd.CombinedOutput()
	if err != nil || !strings.Contains(string(out), "--- PASS: "+t.Name()) {
		t.Fatalf("in a network namespace, which takes root or unprivileged user namespaces: %v\n%s", err, out)
	}
	t.Logf("%s", out)
	return false
}

// host is a network namespace, named by a process that is in it.
type host string

func newHost(t *testing.T) host {
	cmd := as("idle", exec.Command(os.Args[0]))
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
	stdin, err := cmd.StdinPipe()
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	NewWithT(t).Expect(cmd.Start()).To(Succeed())
	t.Cleanup(func() { _, _ = stdin.Close(), cmd.Wait() })
	return host(strconv.Itoa(cmd.Process.Pid))
}

func (h host) command(t *testing.T, role string, args ...string) *exec.Cmd {
	cmd := as(role, exec.CommandContext(t.Context(), "nsenter", append([]string{"--net", "--target", string(h)}, args...)...))
	cmd.Stdout, cmd.Stderr = t.Output(), t.Output()
	return cmd
}

func (h host) run(t *testing.T, script string, args ...any) {
	t.Helper()
	NewWithT(t).Expect(h.command(t, "", "sh", "-ec", fmt.Sprintf(script, args...)).Run()).To(Succeed(), "this needs iproute2 and nftables")
}

// home returns a host behind a NAT of its own.
func home(t *testing.T, swarm host, number int, firewall string) host {
	router, viewer := newHost(t), newHost(t)
	swarm.run(t, "ip link add home%d type veth peer name wan netns %s; ip link set home%[1]d master internet up", number, router)
	router.run(t, `ip link add lan type veth peer name eth0 netns %[2]s
		ip address add 192.0.2.1%[1]d/24 dev wan; ip link set wan up
		ip address add 10.0.%[1]d.1/24 dev lan; ip link set lan up
		echo 1 > /proc/sys/net/ipv4/ip_forward
		nft '%[3]s'`, number, viewer, fmt.Sprintf(natRules, firewall))
	viewer.run(t, "ip address add 10.0.%d.2/24 dev eth0; ip link set eth0 up; ip link set lo up; ip route add default via 10.0.%[1]d.1", number)
	return viewer
}

// playBehindNATs has a viewer in each of two homes play to the end, and returns the Swarm's figures.
func playBehindNATs(t *testing.T, withSTUN bool, firewall string) stats.Swarm {
	g := NewWithT(t)
	g.SetDefaultEventuallyTimeout(swarmtest.Patience)
	here := host(strconv.Itoa(os.Getpid()))
	here.run(t, "ip link set lo up; ip link add internet type bridge; ip address add %s/24 dev internet; ip link set internet up", swarmIP)
	homes := []host{home(t, here, 1, firewall), home(t, here, 2, firewall)}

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
		viewers = append(viewers, h.command(t, "viewer", os.Args[0]))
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
			if isolated(t) {
				NewWithT(t).Expect(playBehindNATs(t, c.withSTUN, c.firewall)).To(c.want)
			}
		})
	}
}
