package host

import "github.com/shoalvideo/shoal/internal/wire"

func (h *Host) LinkTo(peer wire.PeerID) int { return h.links.byPeer[peer].id }

var ErrSilentTracker = errSilentTracker

const (
	ProbePath        = probePath
	FirstReconnect   = firstReconnect
	LongestReconnect = longestReconnect
	DefaultInterval  = defaultInterval
	TrackerPatience  = trackerPatience
	LeastPatience    = leastPatience
	GoneAfter        = goneAfter
	ProbeAfter       = probeAfter
	ProbeTimeout     = probeTimeout
	LongestRest      = longestRest
)
