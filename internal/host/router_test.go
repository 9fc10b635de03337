package host_test

import (
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	. "github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/wire"
)

// alive answers probes, and leaves the rest to another.
func alive(rest server) server {
	return func(q request) response {
		if q.path == ProbePath {
			return whole
		}
		return rest(q)
	}
}

func after(delay time.Duration, meanwhile response) server {
	return func(q request) response {
		if q.age < delay {
			return meanwhile
		}
		return whole
	}
}

func TestEverythingGoesThroughTheRouterBeforeTheTrackerHasAnswered(t *testing.T) {
	r := newRig(t, behindRouter)
	r.site = nil
	r.wait(5 * time.Second)
	r.Expect(r.requests).To(And(HaveEach(HaveField("URL", HavePrefix(routerURL))), ContainElement(HaveField("URL", ContainSubstring("/blocks/0/0?pt=1.000&pq=1.000&due=0")))))
	r.Expect(r.host.Status().FromRouters).To(And(BeNumerically(">", 0), Equal(r.engine.Counters().FromServers)))
}

func TestHashesDoNotLeaveHTTPSForARouter(t *testing.T) {
	r := newRig(t, func(c *Config) { c.Router, c.Secure = routerURL, true })
	r.wait(time.Second)
	r.Expect(r.host.Status().FromRouters).To(BeNumerically(">", 0))
	for _, q := range r.requests {
		r.Expect(q.routed).To(Equal(strings.Contains(q.path, "/blocks/")), q.URL)
	}
}

func TestAViewerGoesRoundARouterThatIsDownAndComesBack(t *testing.T) {
	for fault, down := range map[string]server{
		"reset": always(reset), "hanging": always(nothing), "behind a proxy": always(502),
		"with no upstream": alive(always(503)), "behind the times": alive(always(404)), "damaging blocks": alive(always(damaged)),
	} {
		t.Run(fault, func(t *testing.T) {
			r := newRig(t, behindRouter)
			r.wait(10 * time.Second)
			r.Expect(r.host.Status().FailedRequests).To(BeZero())
			r.router = down
			r.wait(time.Minute)
			r.Expect(r.host.Status().FailedRequests).To(BeNumerically(">", 0))
			direct, _ := r.take()
			r.Expect(direct).To(BeNumerically(">", 50))
			r.Expect(r.warnings).To(Equal([]string{"the router failed; fetching directly"}))

			r.router = always(whole)
			r.wait(LongestRest + ProbeTimeout)
			r.take()
			r.wait(10 * time.Second)
			direct, routed := r.take()
			r.Expect(direct).To(BeZero())
			r.Expect(routed).To(BeNumerically(">", 0))
			r.Expect(r.player.Metrics().Stalls).To(BeZero())
		})
	}
}

func TestAHungRouterDelaysTheStartByTwoSecondsOnce(t *testing.T) {
	for known, delay := range map[bool]time.Duration{false: ProbeAfter + ProbeTimeout, true: 0} {
		r := newRig(t, func(c *Config) { c.Router, c.RouterDown = routerURL, known })
		r.router = always(nothing)
		r.wait(delay + 200*time.Millisecond)
		r.Expect(r.engine.Buffered()).To(BeNumerically(">", 0))
		r.wait(time.Minute)
		r.Expect(r.player.Metrics().Stalls).To(BeZero())
	}
}

func TestACongestedRouterIsKept(t *testing.T) {
	for trouble, congested := range map[string]server{
		"silent for long":       alive(after(20*time.Second, nothing)),
		"silent for longer yet": alive(always(nothing)),
		"declining": func(q request) response {
			if strings.Contains(q.path, "/blocks/") {
				return wire.StatusDeclined
			}
			return whole
		},
		"too busy to be probed": func(q request) response {
			if q.path == ProbePath {
				return nothing
			}
			return after(5*time.Second, someMore)(q)
		},
	} {
		t.Run(trouble, func(t *testing.T) {
			r := newRig(t, behindRouter)
			r.wait(5 * time.Second)
			r.router = congested
			for range 900 {
				r.wait(100 * time.Millisecond)
				r.Expect(len(r.open)).To(BeNumerically("<=", 6), "a browser would queue the probe")
			}
			r.Expect(r.warnings).To(BeEmpty())
			r.router = always(whole)
			r.wait(10 * time.Second)
			direct, _ := r.take()
			r.Expect(direct).To(BeZero())
		})
	}
}

func TestARouterThatTheTrackerHasDroppedIsLeftAtOnce(t *testing.T) {
	r := newRig(t, behindRouter)
	r.router = alive(always(nothing))
	r.wait(time.Second)
	r.site.Router = ""
	r.wait(5 * time.Second)
	r.Expect(r.engine.Buffered()).To(BeNumerically(">", 0))
}

func TestLinksFromBeforeTheSiteWasKnownAreClosed(t *testing.T) {
	r := newRig(t, nil)
	r.wait(time.Second)
	outsider := r.link(1, wire.Have{})
	r.link(2, wire.Have{})

	r.site.Router = routerURL
	r.wait(4*time.Second + 10*tick)
	r.Expect(r.links).To(BeEmpty())
	r.Expect(r.told[len(r.told)-1].Announce).To(And(HaveField("Want", BeNumerically(">", 0)), HaveField("Exclude", BeEmpty()), HaveField("Failures", BeZero())))
	r.receive(outsider, wire.Have{})
	r.Expect(r.engine.Neighbours()).To(BeZero())

	colleague := r.link(2, wire.Have{})
	r.wait(10 * time.Second)
	r.site.Router = ""
	r.wait(10 * time.Second)
	r.Expect(r.links).To(HaveKey(colleague), "a link within the site outlasts its router")

	r.link(1, wire.Have{})
	r.site.Router = routerURL
	r.wait(5 * time.Second)
	r.Expect(r.links).To(BeEmpty())
}

func TestAPeerThatWasSuspendedBlamesNoServer(t *testing.T) {
	for _, edit := range []func(*Config){nil, behindRouter} {
		r := newRig(t, edit)
		r.transmitter, r.router = always(nothing), always(nothing)
		r.wait(ProbeAfter + 5*tick)
		r.now += time.Minute
		r.host.Step(r.now)
		r.transmitter, r.router = always(whole), always(whole)
		r.wait(time.Second)
		r.Expect(r.warnings).To(BeEmpty())
		r.Expect(r.engine.Buffered()).To(BeNumerically(">", 0))
	}
}
