package host

import (
	"errors"
	"slices"
	"strings"
	"time"
)

// A congested router may keep a viewer waiting for long, and going round it would only add to the
// load on the same link. So what tells it from one that has hung is a probe, which does not cross that link.
const (
	probePath = "/healthz"
	// A router that is quiet for probeAfter is probed, and has probeTimeout to show any sign of life.
	probeAfter, probeTimeout = 500 * time.Millisecond, 1500 * time.Millisecond
	maxProbeSize             = 4 << 10
	// maxRouted leaves the probe one of the six connections that a browser opens to a host.
	maxRouted = 5
	// A router that failed is probed again after a rest, which doubles until it serves something.
	firstRest, longestRest = time.Second, 16 * time.Second
)

var errSilentRouter = errors.New("the router does not answer")

type router struct {
	// url is its base URL, or empty.
	url           string
	down          bool
	retryAt, rest time.Duration
	// heard is its last sign of life.
	heard time.Duration
	// probe is the ID of the one that is under way, or 0.
	probe    int
	probedAt time.Duration

	bytes int64
}

func (h *Host) routes(f *fetch) bool {
	r := &h.router
	secure := !h.config.Secure || strings.HasPrefix(r.url, "https://")
	return r.url != "" && !r.down && (f.Route == AnyRouter || f.Route == SecureRouter && secure)
}

// Router returns the base URL of the site's router while that is up, and else "".
func (h *Host) Router() string {
	if h.router.down {
		return ""
	}
	return h.router.url
}

func (r *router) served(now time.Duration) { r.heard, r.rest = now, 0 }

func (h *Host) setRouter(url string) {
	if url = strings.TrimRight(url, "/"); !strings.HasPrefix(url, "http://") && !strings.HasPrefix(url, "https://") {
		url = ""
	}
	if url != h.router.url {
		h.leaveRouter(false)
		h.router = router{url: url, bytes: h.router.bytes}
	}
}

// leaveRouter takes back all that was asked of it.
func (h *Host) leaveRouter(hung bool) {
	for _, f := range slices.Clone(h.servers.open) {
		if f.routed {
			h.world.Abort(f.id, hung)
			h.servers.again(f)
		}
	}
	h.abortProbe(hung)
}

func (h *Host) abortProbe(hung bool) {
	if r := &h.router; r.probe != 0 {
		h.world.Abort(r.probe, hung)
		r.probe = 0
	}
}

// passRouterBy sends fetches to the transmitters until a probe is answered.
func (h *Host) passRouterBy(now time.Duration, cause error) {
	r := &h.router
	if r.rest == 0 {
		h.world.Warn("the router failed; fetching directly", cause)
	}
	r.rest = min(max(2*r.rest, firstRest), longestRest)
	r.down, r.retryAt = true, now+r.rest
	h.leaveRouter(errors.Is(cause, errSilentRouter))
	h.startFetches(now)
}

func (h *Host) tendRouter(now time.Duration) {
	switch r := &h.router; {
	case r.probe == 0:
		if r.url != "" && r.down && now >= r.retryAt || h.servers.routerOwes(now) && now-r.heard >= probeAfter {
			r.probe, r.probedAt = h.newID(), now
			h.world.Fetch(r.probe, r.url+probePath, maxProbeSize)
		}
	case now-r.probedAt < probeTimeout:
	case r.heard > r.probedAt:
		h.abortProbe(false)
	default:
		h.servers.failed += h.servers.routed()
		h.passRouterBy(now, errSilentRouter)
	}
}

func (h *Host) endProbe(now time.Duration, id int, err error) {
	r := &h.router
	if id == 0 || id != r.probe {
		return
	}
	if r.probe = 0; err != nil {
		h.passRouterBy(now, err)
		return
	}
	r.heard, r.down = now, false
}
