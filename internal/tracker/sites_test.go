package tracker

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/netip"
	"net/url"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/forwarded"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/token"
	"github.com/shoalvideo/shoal/internal/wire"
)

func trusting(prefix string) func(*Config) {
	return func(c *Config) { c.TrustedProxies = forwarded.Proxies{netip.MustParsePrefix(prefix)} }
}

func (f *fleet) report(base, bearer, name, subnet string) int {
	body, err := json.Marshal(stats.Router{Name: name, URL: "http://" + name, Subnets: []string{subnet}})
	f.Expect(err).NotTo(HaveOccurred())
	request, err := http.NewRequestWithContext(f.t.Context(), http.MethodPost, base+stats.RouterPath, bytes.NewReader(body))
	f.Expect(err).NotTo(HaveOccurred())
	token.Attach(request, bearer)
	response, err := f.proxy.Client().Do(request)
	f.Expect(err).NotTo(HaveOccurred())
	f.Expect(response.Body.Close()).To(Succeed())
	return response.StatusCode
}

// addRouter returns once every replica knows of it.
func (f *fleet) addRouter(name, subnet string) {
	f.Expect(f.report(f.proxy.URL, routerToken, name, subnet)).To(Equal(http.StatusNoContent))
	for _, r := range f.replicas {
		f.Eventually(r.Stats).Should(HaveField("Routers", ContainElement(stats.Router{Name: name, URL: "http://" + name})))
	}
}

// routerOf asks in both ways, which must agree.
func (f *fleet) routerOf(base string, header http.Header) string {
	request, err := http.NewRequestWithContext(f.t.Context(), http.MethodGet, base+wire.SitePath, nil)
	f.Expect(err).NotTo(HaveOccurred())
	request.Header = header.Clone()
	response, err := f.proxy.Client().Do(request)
	f.Expect(err).NotTo(HaveOccurred())
	defer response.Body.Close()
	var site wire.Site
	f.Expect(json.NewDecoder(response.Body).Decode(&site)).To(Succeed())
	f.Expect(response.Header.Get("Cache-Control")).To(Equal("no-store"))
	f.Expect(f.dial(base, "film", "asker", header).ask().Router).To(Equal(site.Router))
	return site.Router
}

// entrances has a way to the owner of a channel, one through its sibling, and one through a transmitter.
func (f *fleet) entrances() []string {
	return []string{f.replicas[0].public.URL, f.replicas[1].public.URL, f.proxy.URL}
}

// serveSeeing serves a handler to which every request seems to come from one address.
func (f *fleet) serveSeeing(sender string, handler http.Handler) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r = r.WithContext(r.Context())
		r.RemoteAddr = netip.AddrPortFrom(netip.MustParseAddr(sender), 1).String()
		handler.ServeHTTP(w, r)
	}))
	f.t.Cleanup(server.Close)
	return server.URL
}

func (f *fleet) parse(base string) *url.URL {
	u, err := url.Parse(base)
	f.Expect(err).NotTo(HaveOccurred())
	return u
}

// ingress adds the sender to X-Forwarded-For, and keeps what was there.
func (f *fleet) ingress(sender, next string) string {
	return f.serveSeeing(sender, httputil.NewSingleHostReverseProxy(f.parse(next)))
}

func (f *fleet) relay(sender, bearer, next string) string {
	mux := http.NewServeMux()
	forwarded.Relay(mux, f.parse(next), bearer, f.proxy.Client().Transport)
	return f.serveSeeing(sender, mux)
}

// claim is all that a viewer could say to seem to be in 10.9.0.0/16.
var claim = http.Header{
	senderHeader: {"10.9.0.1"}, forwarded.Header: {"10.9.0.1"}, "Shoal-Forwarded-For": {"10.9.0.1"}, "X-Real-Ip": {"10.9.0.1"},
	wire.RouterHeader: {"claimed"},
}

func TestARouterNeedsTheTokenAndValidSubnets(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 1)
	f.Expect(f.report(f.proxy.URL, "guess", "rogue", "127.0.0.1/32")).To(Equal(http.StatusUnauthorized))
	f.Expect(f.report(f.proxy.URL, routerToken, "typo", "127.0.0.1")).To(Equal(http.StatusBadRequest))
	f.Expect(f.report(f.relay("10.1.0.1", routerToken, f.proxy.URL), "guess", "rogue", "127.0.0.1/32")).To(Equal(http.StatusNotFound))
	f.Expect(f.routerOf(f.proxy.URL, claim)).To(BeEmpty())
}

func TestWithNoTrustedProxyNoHeaderIsBelieved(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 2)
	f.addRouter("here", "127.0.0.0/24")
	f.addRouter("claimed", "10.9.0.0/16")
	for _, entrance := range f.entrances() {
		f.Expect(f.routerOf(entrance, claim)).To(Equal("http://here"))
		f.Expect(f.routerOf(f.ingress("10.9.0.2", entrance), claim)).To(Equal("http://here"))
	}
}

func TestAViewerIsFoundThroughTrustedProxiesAndRouters(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 2, trusting("127.0.0.1/32"))
	f.addRouter("office", "10.1.0.0/16")
	f.addRouter("campus", "2001:db8::/32")
	f.addRouter("claimed", "10.9.0.0/16")
	for _, entrance := range f.entrances() {
		for way, c := range map[string]struct{ base, want string }{
			"an ingress":                   {f.ingress("10.1.0.1", entrance), "http://office"},
			"two, from IPv6":               {f.ingress("2001:db8::1%eth0", f.ingress("127.0.0.1", entrance)), "http://campus"},
			"from no site":                 {f.ingress("192.0.2.1", entrance), ""},
			"a proxy that is not trusted":  {f.ingress("10.9.0.2", f.ingress("10.1.0.1", entrance)), "http://office"},
			"a router":                     {f.relay("::ffff:10.1.0.1", routerToken, f.ingress("192.0.2.1", entrance)), "http://office"},
			"a router among the proxies":   {f.relay("192.0.2.1", routerToken, entrance), ""},
			"an ingress before a router":   {f.ingress("10.1.0.1", f.relay("127.0.0.1", routerToken, entrance)), "http://office"},
			"a router behind a site's NAT": {f.relay("192.168.0.7", routerToken, f.ingress("10.1.0.1", entrance)), "http://office"},
			"a router with a wrong token":  {f.relay("10.1.0.1", "guess", f.ingress("192.0.2.1", entrance)), ""},
		} {
			f.Expect(f.routerOf(c.base, claim)).To(Equal(c.want), way)
		}
	}
}

func TestASitesViewersMeetOnlyEachOther(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 1, trusting("127.0.0.1/32"))
	join := func(address string, seeder bool) *client {
		c := f.dial(f.proxy.URL, "film", address, http.Header{forwarded.Header: {address}})
		c.announce.Seeder = seeder
		c.ask()
		return c
	}
	f.addRouter("office", "10.1.0.0/16")
	f.addRouter("lab", "10.1.1.0/24")
	inside, colleague, lab := join("10.1.0.1", false), join("10.1.2.1", false), join("10.1.1.1", false)
	outside, pod := join("192.0.2.1", false), join("10.1.0.2", true)

	f.Expect(inside.ask().Peers).To(ConsistOf(colleague.id()))
	f.Expect(lab.ask().Peers).To(BeEmpty())
	f.Expect(outside.ask().Peers).To(ConsistOf(pod.id()))
	f.Expect(pod.ask().Router).To(BeEmpty())
	for i, pair := range [][2]*client{{inside, outside}, {outside, inside}, {inside, pod}, {inside, lab}} {
		pair[0].write(wire.ToTracker{Signal: &wire.Signal{Peer: pair[1].id(), Kind: wire.Offer, SDP: "sdp"}})
		f.Expect(pair[0].read().Signal).To(Equal(&wire.Signal{Peer: pair[1].id(), Kind: wire.Refusal}), fmt.Sprint("pair ", i))
	}
	inside.write(wire.ToTracker{Signal: &wire.Signal{Peer: colleague.id(), Kind: wire.Offer, SDP: "sdp"}})
	f.Expect(colleague.read().Signal.Kind).To(Equal(wire.Offer))

	router := f.dial(f.proxy.URL, "film", "router", http.Header{"Authorization": {"Bearer " + routerToken}, wire.RouterHeader: {"office"}})
	router.announce.Seeder, router.announce.Role, router.announce.Uplink = true, wire.Filling, 0
	f.Expect(router.ask().Peers).To(ConsistOf(inside.id(), colleague.id()))
	f.Expect(f.replicas[0].Traffic().Viewers).To(Equal(4))
}
