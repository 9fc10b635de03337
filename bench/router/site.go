package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strconv"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/viewer"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/netns"
	"github.com/shoalvideo/shoal/internal/router/allocation"
	"github.com/shoalvideo/shoal/internal/units"
)

const (
	swarmURL  = "http://192.0.2.1:8080"
	routerURL = "http://10.20.0.1:8080"
	// frameHeaders is what Ethernet, IP and TCP with timestamps add to each packet.
	frameHeaders = 66
)

// site is a Swarm, a bottleneck, a router and viewers, each in a network namespace. No link leads out of them:
//
//	Swarm 192.0.2.1 ─ provider ─ bottleneck ─ gateway, with the router 10.20.0.1 ─ viewers 10.20.0.10 and up
type site struct {
	provider, gateway netns.Host
	viewers           []netns.Host
	close             func()
}

type siteConfig struct {
	// link is the bottleneck's rate, and uplink what the router is told.
	link, uplink units.Rate
	policy       allocation.Policy
	viewers      int
}

// openSite returns once the trackers know of the router. The site needs close.
func openSite(ctx context.Context, titles *titles, config siteConfig) (_ *site, err error) {
	cache, err := os.MkdirTemp(titles.scratch, "cache-")
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(ctx)
	var servers sync.WaitGroup
	s := &site{close: func() {
		stop()
		servers.Wait()
		_ = os.RemoveAll(cache)
	}}
	defer func() {
		if err != nil {
			s.close()
		}
	}()
	hosts := make([]netns.Host, 3+config.viewers)
	for i := range hosts {
		if hosts[i], err = netns.NewHost(ctx); err != nil {
			return nil, err
		}
	}
	swarm := hosts[0]
	s.provider, s.gateway, s.viewers = hosts[1], hosts[2], hosts[3:]
	if err := errors.Join(s.connect(ctx, swarm), s.limit(ctx, config.link)); err != nil {
		return nil, err
	}
	servers.Add(1)
	if err := serve(ctx, swarm, servers.Done, "Dashboard", "shoal", "serve", titles.store, "--listen", "192.0.2.1:8080"); err != nil {
		return nil, err
	}
	servers.Add(1)
	return s, serve(ctx, s.gateway, servers.Done, "reporting to the trackers", "shoal", "router", "--name", "site",
		"--upstream", swarmURL, "--advertise-url", routerURL, "--listen", "10.20.0.1:8080", "--subnet", "10.20.0.0/24",
		"--uplink", config.uplink.String(), "--policy", string(config.policy), "--cache-dir", cache)
}

func (s *site) connect(ctx context.Context, swarm netns.Host) error {
	const forward = "echo 1 >/proc/sys/net/ipv4/ip_forward\n"
	const uplink = "ip address add %s/24 dev eth0; ip link set eth0 up; ip route add default via %s\n"
	err := errors.Join(
		s.provider.Script(ctx, forward+`
			ip link add name swarm up type veth peer name eth0 netns %s; ip address add 192.0.2.2/24 dev swarm
			ip link add name site up type veth peer name eth0 netns %s; ip address add 198.51.100.1/24 dev site
			ip route add 10.20.0.0/24 via 198.51.100.2`, swarm, s.gateway),
		swarm.Script(ctx, uplink, "192.0.2.1", "192.0.2.2"),
		s.gateway.Script(ctx, forward+uplink+"ip link add name lan up type bridge; ip address add 10.20.0.1/24 dev lan", "198.51.100.2", "198.51.100.1"),
	)
	for i, h := range s.viewers {
		if err != nil {
			break
		}
		err = errors.Join(
			s.gateway.Script(ctx, "ip link add name viewer%d up master lan type veth peer name eth0 netns %s", i, h),
			h.Script(ctx, uplink, "10.20.0."+strconv.Itoa(10+i), "10.20.0.1"),
		)
	}
	return err
}

// limit sets the rate into the site, headers included. The bottleneck drops what it cannot queue.
func (s *site) limit(ctx context.Context, rate units.Rate) error {
	return s.provider.Script(ctx, "tc qdisc replace dev site root handle 1: tbf rate %.0fbit burst 16k latency 100ms", float64(rate))
}

// traffic is all that has crossed the bottleneck into the site, by the kernel's count.
type traffic struct{ Bytes, Packets float64 }

func (t traffic) payload() float64 { return t.Bytes - frameHeaders*t.Packets }

func (s *site) traffic(ctx context.Context) (traffic, error) {
	out, err := s.provider.Output(ctx, "tc", "-statistics", "-json", "qdisc", "show", "dev", "site")
	if err != nil {
		return traffic{}, err
	}
	var queues []traffic
	if err := json.Unmarshal(out, &queues); err != nil || len(queues) != 1 {
		return traffic{}, fmt.Errorf("cannot read the link's counters from %q", out)
	}
	return queues[0], nil
}

// rate waits, and then returns the traffic of a mean second of a span.
func (s *site) rate(ctx context.Context, wait, span time.Duration) (_ traffic, err error) {
	var counts [2]traffic
	var times [2]time.Time
	for i, wait := range []time.Duration{wait, span} {
		if err := after(ctx, wait); err != nil {
			return traffic{}, err
		}
		if counts[i], err = s.traffic(ctx); err != nil {
			return traffic{}, err
		}
		times[i] = time.Now()
	}
	seconds := times[1].Sub(times[0]).Seconds()
	return traffic{Bytes: (counts[1].Bytes - counts[0].Bytes) / seconds, Packets: (counts[1].Packets - counts[0].Packets) / seconds}, nil
}

// watch has a viewer play a title to its end. It is given the Swarm's address, and learns of the router from the tracker.
func (s *site) watch(ctx context.Context, number, title, height int) (report viewer.Report, err error) {
	out, err := s.viewers[number].Output(ctx, "shoal", "watch", swarmURL+layout.ChannelPath(channelName(title)), "--max-height", strconv.Itoa(height), "--json")
	if err != nil {
		return report, err
	}
	err = json.Unmarshal(out, &report)
	return report, err
}
