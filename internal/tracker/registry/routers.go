package registry

import (
	"cmp"
	"fmt"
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

// Routers holds the routers that reported lately. Its zero value has none.
type Routers struct {
	byName map[string]router
	// owners names the router of each subnet. It is nil after a change, until it is needed.
	owners map[netip.Prefix]string
	// lengths are those that the subnets have, longest first.
	lengths []int
}

type router struct {
	report  stats.Router
	subnets []netip.Prefix
	seen    time.Time
}

// Record keeps a sighting, unless a later one of that router is known.
func (rs *Routers) Record(now time.Time, s Sighting) error {
	if u, err := url.Parse(s.URL); s.Name == "" || err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return fmt.Errorf("a router needs a name and an http or https URL, not %q and %q", s.Name, s.URL)
	}
	r := router{report: s.Router, seen: now.Add(-s.Age)}
	for _, subnet := range s.Subnets {
		prefix, err := netip.ParsePrefix(subnet)
		if err != nil {
			return fmt.Errorf("subnet %q is not a CIDR prefix", subnet)
		}
		if prefix = prefix.Masked(); prefix.Addr().Is4In6() {
			prefix = netip.PrefixFrom(prefix.Addr().Unmap(), prefix.Bits()-96)
		}
		r.subnets = append(r.subnets, prefix)
	}
	known := rs.byName[s.Name]
	if !r.seen.After(known.seen) {
		return nil
	}
	if rs.byName == nil {
		rs.byName = map[string]router{}
	}
	if rs.byName[s.Name] = r; !slices.Equal(r.subnets, known.subnets) {
		rs.owners = nil
	}
	return nil
}

// Live forgets silent routers and returns the rest, sorted by name.
func (rs *Routers) Live(now time.Time) []Sighting {
	var live []Sighting
	for name, r := range rs.byName {
		if age := now.Sub(r.seen); age <= routerLifetime {
			live = append(live, Sighting{Router: r.report, Age: age})
		} else {
			delete(rs.byName, name)
			rs.owners = nil
		}
	}
	slices.SortFunc(live, func(a, b Sighting) int { return cmp.Compare(a.Name, b.Name) })
	return live
}

// For returns the router with the longest prefix that holds the address. Of two with the same, it is the first by name.
// It costs a look-up for each length of prefix in use, however many routers there are.
func (rs *Routers) For(address netip.Addr) (report stats.Router, found bool) {
	if rs.owners == nil {
		rs.index()
	}
	for _, bits := range rs.lengths {
		prefix, _ := address.Unmap().Prefix(bits) // It is invalid, and nobody's, if it is too long for IPv4.
		if name, found := rs.owners[prefix]; found {
			return rs.byName[name].report, true
		}
	}
	return report, false
}

func (rs *Routers) index() {
	rs.owners, rs.lengths = map[netip.Prefix]string{}, nil
	for name, r := range rs.byName {
		for _, subnet := range r.subnets {
			if rival, taken := rs.owners[subnet]; !taken || name < rival {
				rs.owners[subnet] = name
			}
			rs.lengths = append(rs.lengths, subnet.Bits())
		}
	}
	slices.SortFunc(rs.lengths, func(a, b int) int { return b - a })
	rs.lengths = slices.Compact(rs.lengths)
}
