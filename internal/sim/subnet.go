package sim

import (
	"github.com/shoalvideo/shoal/internal/sim/network"
	"github.com/shoalvideo/shoal/internal/sim/scenario"
	"github.com/shoalvideo/shoal/internal/tracker/registry"
)

// subnet is a site. A nil one is the open internet.
type subnet struct {
	scenario.Subnet
	in, out *network.Link
	router  *router
}

func newSubnet(w *world, config scenario.Subnet) *subnet {
	s := &subnet{Subnet: config, in: network.NewLink(float64(config.Downlink)), out: network.NewLink(float64(config.Uplink))}
	if config.Router != nil {
		s.router = newRouter(w, s)
	}
	if drop := config.Drop; drop != nil {
		w.clock.After(drop.Start, func() { s.in.SetRate(float64(drop.Downlink)) })
		w.clock.After(drop.Start+drop.Duration, func() { s.in.SetRate(float64(config.Downlink)) })
	}
	return s
}

// site is what the tracker knows of a viewer's place.
func (s *subnet) site() string {
	switch {
	case s == nil:
		return ""
	case s.router != nil:
		return registry.RouterSite(s.Name)
	}
	return s.Name
}

func (s *subnet) entrance() *network.Link {
	if s == nil {
		return nil
	}
	return s.in
}

func (s *subnet) exit() *network.Link {
	if s == nil {
		return nil
	}
	return s.out
}
