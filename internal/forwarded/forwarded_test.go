package forwarded

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
)

func trusted(t testing.TB) Proxies {
	proxies, err := ParseProxies([]string{"10.0.0.0/8", "fd00::/8", "192.0.2.9", "::ffff:172.16.0.0/108"})
	if err != nil {
		t.Fatal(err)
	}
	return proxies
}

// A line feed parts the lines of a header.
var chains = []struct{ sender, header, want string }{
	{"203.0.113.1:80", "198.51.100.1", "203.0.113.1"},
	{"10.0.0.1:80", "", "10.0.0.1"},
	{"10.0.0.1:80", "198.51.100.1", "198.51.100.1"},
	{"[::ffff:10.0.0.1]:80", "::ffff:198.51.100.1", "198.51.100.1"},
	{"172.16.0.1:80", "198.51.100.1:4711", "198.51.100.1"},
	{"[fd00::1%eth0]:80", "[2001:db8::1]:4711", "2001:db8::1"},
	{"10.0.0.1:80", "[2001:db8::1]", "2001:db8::1"},
	{"10.0.0.1:80", "fe80::1%eth0", "fe80::1"},
	{"10.0.0.1:80", "10.7.7.7, nonsense, 198.51.100.1,192.0.2.9 ,\t10.0.0.2", "198.51.100.1"},
	{"10.0.0.1:80", "203.0.113.1\n198.51.100.1, 10.0.0.3\n\n10.0.0.2,,", "198.51.100.1"},
	{"10.0.0.1:80", "10.0.0.3, 10.0.0.2", "10.0.0.3"},
	{"10.0.0.1:80", "198.51.100.1, unknown", "invalid IP"},
	{"10.0.0.1:80", "198.51.100.1, 010.0.0.2", "invalid IP"},
	{"@", "198.51.100.1", "invalid IP"},
}

func TestTheClientIsTheLastAddressThatIsNotAProxys(t *testing.T) {
	for _, c := range chains {
		if got := trusted(t).Client(Address(c.sender), strings.Split(c.header, "\n")); got.String() != c.want {
			t.Errorf("%q from %s gives %s, want %s", c.header, c.sender, got, c.want)
		}
	}
}

func TestTrustingAllOfIPv6TrustsNoneOfIPv4(t *testing.T) {
	sender := Address("::ffff:203.0.113.1")
	if got := (Proxies{netip.MustParsePrefix("::/0")}).Client(sender, []string{"198.51.100.1"}); got != sender {
		t.Errorf("got %s", got)
	}
}

func TestABadProxyIsNamed(t *testing.T) {
	for _, text := range []string{"", "ingress", "10.0.0.0/33", "10.0.0.1:80"} {
		if _, err := ParseProxies([]string{"10.0.0.1", text}); err == nil || !strings.Contains(err.Error(), `"`+text+`"`) {
			t.Errorf("%q gives %v", text, err)
		}
	}
}

func FuzzClient(f *testing.F) {
	for _, c := range chains {
		f.Add(c.sender, c.header)
	}
	proxies, proxy, viewer := trusted(f), Address("10.0.0.1"), Address("203.0.113.1")
	f.Fuzz(func(t *testing.T, sender, header string) {
		lines := strings.Split(header, "\n")
		if got := proxies.Client(Address(sender), lines); got.Is4In6() || got.Zone() != "" {
			t.Errorf("%s is not in its plain form", got)
		}
		// Whatever a viewer sends, and in whichever way a proxy adds to it, the viewer is found.
		for _, got := range []netip.Addr{
			proxies.Client(viewer, lines),
			proxies.Client(proxy, []string{header + ", " + viewer.String()}),
			proxies.Client(proxy, append(slices.Clone(lines), viewer.String(), "10.0.0.2")),
		} {
			if got != viewer {
				t.Errorf("the viewer passed for %s", got)
			}
		}
	})
}
