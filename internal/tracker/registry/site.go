package registry

import (
	"net/netip"
	"strings"
)

const routerSitePrefix = "router "

// RouterSite names the site behind a router. Its viewers meet only each other, so that
// whatever crosses its link goes through the router.
func RouterSite(router string) string { return routerSitePrefix + router }

// NetworkSite names the smallest network that is routed on its own. Its viewers are likely
// to be near each other, but meet anyone.
func NetworkSite(address netip.Addr) string {
	bits := 48
	if address = address.Unmap(); address.Is4() {
		bits = 24
	}
	if prefix, _ := address.Prefix(bits); prefix.IsValid() {
		return prefix.String()
	}
	return ""
}

// router returns the name of the router that the peer is behind, or "".
func (p *peer) router() string { return routerOf(p.site) }

func routerOf(site string) string {
	if name, routed := strings.CutPrefix(site, routerSitePrefix); routed {
		return name
	}
	return ""
}

// swarmKey is the same for peers that may meet: those of one revision and mode, on the same side of every site's link.
func (p *peer) swarmKey() string {
	if p.mode == "" {
		return swarmKey(p.site, p.revision)
	}
	// Neither a router's name nor a mode has a tab.
	return routerOf(p.site) + "\t" + p.mode + "\n" + p.revision
}

// swarmKey is for Mesh, whose viewers alone are in the rows of the channel monitor.
func swarmKey(site, revision string) string {
	// The revision is the peer's own word. Coming last, it cannot spell another site's key.
	return routerOf(site) + "\n" + revision
}
