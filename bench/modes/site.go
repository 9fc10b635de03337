package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/viewer"
	"github.com/shoalvideo/shoal/internal/httpjson"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/netns"
	"github.com/shoalvideo/shoal/internal/stats"
)

const publicPort, internalPort = "8080", "9090"

// direct takes no proxy from the environment.
var direct = &http.Client{Transport: &http.Transport{}, Timeout: 20 * time.Second}

// site is two machines on the LAN. One runs a transmitter with its tracker, and the other the viewers and any router.
type site struct {
	server, audience *netns.Machine
	stop             context.CancelCauseFunc
	processes        sync.WaitGroup
}

func address(m *netns.Machine, port string) string { return net.JoinHostPort(m.IP, port) }

func (s *site) url() string { return "http://" + address(s.server, publicPort) }

// openSite returns once a viewer would find the setup's carrier. Sites that are open together need different numbers.
func (w workload) openSite(ctx context.Context, given setup, number int) (_ *site, err error) {
	s := &site{}
	ctx, s.stop = context.WithCancelCause(ctx)
	defer func() {
		if err != nil {
			s.close()
		}
	}()
	if s.server, err = w.lan.Add(ctx); err != nil {
		return nil, err
	}
	if s.audience, err = w.lan.Add(ctx); err != nil {
		return nil, err
	}
	serve := []string{"serve", channel + "=" + w.store, "--delivery", string(given.mode),
		"--listen", address(s.server, publicPort), "--internal-listen", address(s.server, internalPort)}
	if given.multicast {
		serve = append(serve, "--multicast", fmt.Sprintf("239.%d.0.0:7400", 77+number))
	}
	s.start(ctx, s.server, serve...)
	if err := s.await(ctx, "a transmitter", func(r stats.Swarm) bool { return r.Transmitters.Ready > 0 }); err != nil {
		return nil, err
	}
	switch {
	case given.multicast:
		return s, s.await(ctx, "the loops", func(r stats.Swarm) bool { return r.Transmitters.BlockBytes > 0 })
	case given.router:
		cache, err := os.MkdirTemp(w.scratch, "cache-")
		if err != nil {
			return nil, err
		}
		listen := address(s.audience, publicPort)
		s.start(ctx, s.audience, "router", "--name", "site", "--upstream", s.url(), "--listen", listen, "--advertise-url", "http://"+listen,
			"--subnet", s.audience.IP+"/32", "--uplink", "1G", "--cache-dir", cache)
		return s, s.await(ctx, "the router", func(r stats.Swarm) bool { return len(r.Routers) > 0 })
	}
	return s, nil
}

func (s *site) close() {
	s.stop(nil)
	s.processes.Wait()
}

// start runs a server. If it ends, so does the site.
func (s *site) start(ctx context.Context, on *netns.Machine, args ...string) {
	s.processes.Go(func() {
		_, err := on.Output(ctx, append([]string{"env", "SHOAL_ROUTER_TOKEN=benchmark", "shoal"}, args...)...)
		s.stop(errors.Join(fmt.Errorf("shoal %s ended", args[0]), err))
	})
}

func (s *site) await(ctx context.Context, what string, seen func(stats.Swarm) bool) error {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	for {
		if report, err := httpjson.Get[stats.Swarm](ctx, direct, s.url()+stats.SwarmPath); err == nil && seen(report) {
			return nil
		}
		if err := sleep(ctx, 100*time.Millisecond); err != nil {
			return fmt.Errorf("waiting for %s: %w", what, err)
		}
	}
}

// watch has viewers play the clip to its end.
func (s *site) watch(ctx context.Context, viewers int, gap time.Duration, uplink float64) (report viewer.Report, err error) {
	out, err := s.audience.Output(ctx, "shoal", "watch", s.url()+layout.ChannelPath(channel), "--json",
		"--viewers", strconv.Itoa(viewers), "--join-every", gap.String(), "--uplink", strconv.Itoa(int(uplink)))
	if err == nil {
		err = json.Unmarshal(out, &report)
	}
	return report, err
}

// sent is in bytes.
type sent struct {
	// egress is the transmitter's own count: loops with their parity, blocks, manifests and all other bodies.
	egress float64
	// wire is the kernel's count for the machine, which adds the tracker's messages and every header.
	wire float64
}

var sentMetric = regexp.MustCompile(`(?m)^shoal_transmitter_sent_bytes_total\{.*\} (\S+)$`)

func (s *site) sent(ctx context.Context) (counts sent, err error) {
	if counts.egress, err = s.egress(ctx); err != nil {
		return counts, err
	}
	out, err := s.server.Output(ctx, "ip", "-statistics", "-json", "link", "show", "eth0")
	if err != nil {
		return counts, err
	}
	var links []struct {
		Stats64 struct{ TX struct{ Bytes float64 } }
	}
	if err := json.Unmarshal(out, &links); err != nil || len(links) != 1 {
		return counts, fmt.Errorf("cannot read the link's counters from %q", out)
	}
	counts.wire = links[0].Stats64.TX.Bytes
	return counts, nil
}

func (s *site) egress(ctx context.Context) (sum float64, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+address(s.server, internalPort)+"/metrics", nil)
	if err != nil {
		return 0, err
	}
	response, err := direct.Do(request)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		return 0, err
	}
	series := sentMetric.FindAllSubmatch(text, -1)
	if series == nil {
		return 0, errors.New("the transmitter's metrics have no count of bytes sent")
	}
	for _, found := range series {
		value, err := strconv.ParseFloat(string(found[1]), 64)
		if err != nil {
			return 0, err
		}
		sum += value
	}
	return sum, nil
}
