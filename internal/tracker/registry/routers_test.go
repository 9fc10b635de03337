package registry

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/stats"
)

func sighting(name string, age time.Duration, subnets ...string) Sighting {
	return Sighting{Router: stats.Router{Name: name, URL: "http://" + name, Subnets: subnets}, Age: age}
}

func routerFor(routers *Routers, address string) string {
	parsed, _ := netip.ParseAddr(address)
	router, _ := routers.For(parsed)
	return router.Name
}

func TestRouters(t *testing.T) {
	var routers Routers
	record := func(s Sighting) {
		if err := routers.Record(start, s); err != nil {
			t.Fatal(err)
		}
	}
	expect := func(routes map[string]string) {
		t.Helper()
		for address, want := range routes {
			if got := routerFor(&routers, address); got != want {
				t.Errorf("%s goes to %q, want %q", address, got, want)
			}
		}
	}
	record(sighting("campus", time.Second, "10.20.0.0/16", "fd00::/8", "fe80::/64"))
	record(sighting("lab", 10*time.Second, "10.20.3.9/24", "::ffff:10.30.0.0/112"))
	record(sighting("campus", 2*time.Second, "10.99.0.0/16")) // Older news, from another tracker.
	record(sighting("six", 0, "::/0"))
	expect(map[string]string{
		"10.20.1.1": "campus", "10.20.3.1": "lab", "::ffff:10.20.3.1": "lab", "10.30.0.1": "lab",
		"fd00::1": "campus", "fe80::1%eth0": "campus", "2001:db8::1": "six", "10.99.0.1": "", "::ffff:10.99.0.1": "", "unknown": "",
	})

	if live := routers.Live(start.Add(6 * time.Second)); len(live) != 2 {
		t.Errorf("a silent router is still listed: %+v", live)
	}
	expect(map[string]string{"10.20.3.1": "campus"})
	record(sighting("campus", 0, "10.99.0.0/16"))
	expect(map[string]string{"10.20.3.1": "", "10.99.0.1": "campus"})

	if routers.Record(start, sighting("bad", 0, "10.20.0.0")) == nil || routers.Record(start, sighting("", 0)) == nil {
		t.Error("a bad report was accepted")
	}
}

func TestTheLongestPrefixWinsAndThenTheFirstName(t *testing.T) {
	address := rapid.Custom(func(t *rapid.T) netip.Addr {
		bytes := make([]byte, rapid.SampledFrom([]int{4, 16}).Draw(t, "size"))
		bytes[0], bytes[len(bytes)-1] = rapid.ByteRange(0, 3).Draw(t, "first"), rapid.ByteRange(0, 3).Draw(t, "last")
		address, _ := netip.AddrFromSlice(bytes)
		return address
	})
	rapid.Check(t, func(t *rapid.T) {
		var routers Routers
		viewer, want, longest := address.Draw(t, "viewer"), "", -1
		for i, base := range rapid.SliceOfN(address, 0, 9).Draw(t, "subnets") {
			name, subnet := fmt.Sprint("router-", i), netip.PrefixFrom(base, rapid.IntRange(0, base.BitLen()).Draw(t, "bits"))
			if err := routers.Record(start, sighting(name, 0, subnet.String())); err != nil {
				t.Fatal(err)
			}
			if subnet.Contains(viewer) && subnet.Bits() > longest {
				want, longest = name, subnet.Bits()
			}
			if got := routerFor(&routers, viewer.String()); got != want {
				t.Fatalf("got %q, want %q", got, want)
			}
		}
	})
}

func BenchmarkFindingARouter(b *testing.B) {
	for _, count := range []int{4, 400, 4000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			var routers Routers
			for i := range count {
				subnets := []string{fmt.Sprintf("10.%d.%d.0/%d", i/256, i%256, 24+i%4), fmt.Sprintf("2001:db8:%x::/48", i)}
				if err := routers.Record(start, sighting(fmt.Sprint(i), 0, subnets...)); err != nil {
					b.Fatal(err)
				}
			}
			outsider := netip.MustParseAddr("192.0.2.1")
			for b.Loop() {
				routers.For(outsider)
			}
		})
	}
}
