package nat_test

import (
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"
	"github.com/pion/logging"
	"github.com/pion/turn/v5"

	"github.com/shoalvideo/shoal/internal/nat"
	"github.com/shoalvideo/shoal/internal/peer/rtc"
	"github.com/shoalvideo/shoal/internal/wire"
)

var silent = &logging.DefaultLoggerFactory{DefaultLogLevel: logging.LogLevelDisabled}

func listenUDP(t *testing.T) net.PacketConn {
	socket, err := net.ListenPacket("udp4", "127.0.0.1:0")
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	t.Cleanup(func() { _ = socket.Close() })
	return socket
}

func newClient(t *testing.T, socket net.PacketConn, address string, as wire.ICEServer) *turn.Client {
	client, err := turn.NewClient(&turn.ClientConfig{
		STUNServerAddr: address, TURNServerAddr: address, Conn: socket, Username: as.Username, Password: as.Credential, LoggerFactory: silent,
	})
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	NewWithT(t).Expect(client.Listen()).To(Succeed())
	t.Cleanup(client.Close)
	return client
}

func allocate(t *testing.T, address string, as wire.ICEServer) error {
	relay, err := newClient(t, listenUDP(t), address, as).Allocate()
	if err != nil {
		return err
	}
	return relay.Close()
}

func startTURN(t *testing.T, secret string) (address string) {
	socket := listenUDP(t)
	server, err := turn.NewServer(turn.ServerConfig{
		Realm: "test", LoggerFactory: silent, AuthHandler: turn.LongTermTURNRESTAuthHandler(secret, silent.NewLogger("")),
		PacketConnConfigs: []turn.PacketConnConfig{{
			PacketConn:            socket,
			RelayAddressGenerator: &turn.RelayAddressGeneratorStatic{RelayAddress: net.IPv4(127, 0, 0, 1), Address: "127.0.0.1"},
		}},
	})
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	t.Cleanup(func() { _ = server.Close() })
	return socket.LocalAddr().String()
}

func secretFile(t *testing.T, secret string) string {
	path := filepath.Join(t.TempDir(), "secret")
	NewWithT(t).Expect(os.WriteFile(path, []byte(secret), 0o600)).To(Succeed())
	return path
}

func serversFor(t *testing.T, turnAddress, file string) *nat.Servers {
	servers := new(nat.Servers)
	NewWithT(t).Expect(servers.Add("turn:" + turnAddress + "?transport=udp,secret-file=" + file)).To(Succeed())
	return servers
}

func TestSTUNTellsAnAddressAndRelaysNothing(t *testing.T) {
	g := NewWithT(t)
	service, err := nat.ListenSTUN(t.Context(), "127.0.0.1:0")
	g.Expect(err).NotTo(HaveOccurred())
	defer service.Close()
	address, socket := "127.0.0.1:"+strconv.Itoa(service.Port), listenUDP(t)

	for _, junk := range []string{"", "hello", strings.Repeat("\x40", 4000)} {
		g.Expect(socket.WriteTo([]byte(junk), &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: service.Port})).To(Equal(len(junk)))
	}
	g.Expect(newClient(t, socket, address, wire.ICEServer{}).SendBindingRequest()).To(HaveField("String()", socket.LocalAddr().String()))
	g.Expect(allocate(t, address, wire.ICEServer{Username: "a", Credential: "b"})).NotTo(Succeed())

	_, err = nat.ListenSTUN(t.Context(), address)
	g.Expect(err).To(MatchError(ContainSubstring("cannot listen for STUN")))
}

func TestATURNServerTakesACredentialUntilItExpires(t *testing.T) {
	g := NewWithT(t)
	address := startTURN(t, "shared")
	servers := serversFor(t, address, secretFile(t, "shared\n"))
	now := time.Now()
	issuedAgo := func(age time.Duration) (issued wire.ICEServer) {
		synctest.Test(t, func(*testing.T) {
			time.Sleep(time.Until(now.Add(-age)))
			issued = servers.For(1, "")[0]
		})
		return issued
	}
	g.Expect(allocate(t, address, servers.For(1, "")[0])).To(Succeed())
	g.Expect(allocate(t, address, issuedAgo(nat.CredentialLifetime-5*time.Minute))).To(Succeed())
	g.Expect(allocate(t, address, issuedAgo(nat.CredentialLifetime+time.Minute))).To(MatchError(ContainSubstring("error response")))
}

func TestANewSecretIsTakenUpAndALostOneIsKept(t *testing.T) {
	g := NewWithT(t)
	address, file := startTURN(t, "new"), secretFile(t, "old")
	servers := serversFor(t, address, file)
	g.Expect(allocate(t, address, servers.For(1, "")[0])).NotTo(Succeed())

	g.Expect(os.WriteFile(file, []byte("new"), 0o600)).To(Succeed())
	g.Expect(servers.Reload()).To(Succeed())
	g.Expect(os.Remove(file)).To(Succeed())
	g.Expect(servers.Reload()).To(MatchError(os.ErrNotExist))
	g.Expect(allocate(t, address, servers.For(1, "")[0])).To(Succeed())
}

func offerWith(t *testing.T, servers *nat.Servers) (sdp string) {
	_, _ = rtc.NewNetwork(true).Dial(t.Context(), servers.For(1, ""), func(offer string) (string, error) {
		sdp = offer
		return "", os.ErrClosed
	})
	return sdp
}

func TestAPeerOffersARelayOrGoesOnWithoutOne(t *testing.T) {
	g, file := NewWithT(t), secretFile(t, "shared")
	answering := serversFor(t, startTURN(t, "shared"), file)
	g.Eventually(offerWith, time.Minute).WithArguments(t, answering).Should(ContainSubstring("typ relay"))
	mute := serversFor(t, listenUDP(t).LocalAddr().String(), file)
	g.Expect(offerWith(t, mute)).To(And(ContainSubstring("typ host"), Not(ContainSubstring("typ relay"))))
}

func TestTheSwarmsOwnSTUNIsOnTheHostThatThePeerUsed(t *testing.T) {
	servers := nat.Servers{STUNPort: 3478}
	for host, url := range map[string]string{"video.test": "stun:video.test:3478", "192.0.2.1:8080": "stun:192.0.2.1:3478", "[::1]:80": "stun:[::1]:3478"} {
		NewWithT(t).Expect(servers.For(1, host)).To(Equal([]wire.ICEServer{{URLs: []string{url}}}))
	}
}

func TestBadServersAreNamed(t *testing.T) {
	withSecret := func(secret string) string { return "turn:turn.test,secret-file=" + secretFile(t, secret) }
	for spec, cause := range map[string]string{
		"http://stun.test":                    "must be stun:HOST:PORT",
		"stun:stun.test:99999":                "must be stun:HOST:PORT",
		"turn:me:hunter2@turn.test":           "must be stun:HOST:PORT",
		"turn:turn.test":                      "needs ,secret-file=PATH",
		"stun:stun.test,secret-file=secret":   "takes no secret",
		"turn:turn.test,secret-file=missing":  "no such file",
		withSecret("\n"):                      "1 to 4096 bytes",
		withSecret(strings.Repeat("s", 4097)): "1 to 4096 bytes",
	} {
		NewWithT(t).Expect(new(nat.Servers).Add(spec)).To(MatchError(And(ContainSubstring(cause), Not(ContainSubstring("hunter2")))), spec)
	}
}
