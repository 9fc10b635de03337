package registry

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"net/url"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/stats"
)

// routerLifetime is how long viewers are sent to a router that has gone silent.
const routerLifetime = 15 * time.Second

// Sighting is a router's report and its age. Ages travel between trackers, whose clocks may differ.
type Sighting struct {
	stats.Router
	Age time.Duration `json:"age"`
}

// Routers holds the routers that reported lately.
type Routers map[string]router

type router struct {
	report  stats.Router
	subnets []netip.Prefix
	seen    time.Time
}

// Record keeps a sighting, unless a later one of that router is known.
func (rs Routers) Record(now time.Time, s Sighting) error {
	if u, err := url.Parse(s.URL); s.Name == "" || err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return fmt.Errorf("a router needs a name and an http or https URL, not %q and %q", s.Name, s.URL)
	}
	r := router{report: s.Router, seen: now.Add(-s.Age)}
	for _, subnet := range s.Subnets {
		prefix, err := netip.ParsePrefix(subnet)
		if err != nil {
			return fmt.Errorf("subnet %q is not a CIDR prefix", subnet)
		}
		r.subnets = append(r.subnets, prefix)
	}
	if r.seen.After(rs[s.Name].seen) {
		rs[s.Name] = r
	}
	return nil
}

// Live forgets silent routers and returns the rest, sorted by name.
func (rs Routers) Live(now time.Time) []Sighting {
	maps.DeleteFunc(rs, func(_ string, r router) bool { return now.Sub(r.seen) > routerLifetime })
	var live []Sighting
	for _, r := range rs {
		live = append(live, Sighting{Router: r.report, Age: now.Sub(r.seen)})
	}
	slices.SortFunc(live, func(a, b Sighting) int { return cmp.Compare(a.Name, b.Name) })
	return live
}

// For returns the URL of the router with the longest prefix that holds the address, or "".
func (rs Routers) For(address netip.Addr) string {
	var best stats.Router
	longest := -1
	for name, r := range rs {
		for _, subnet := range r.subnets {
			better := subnet.Bits() > longest || subnet.Bits() == longest && name < best.Name
			if better && subnet.Contains(address.Unmap()) {
				best, longest = r.report, subnet.Bits()
			}
		}
	}
	return best.URL
}
