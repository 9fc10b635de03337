package registry

import (
	"time"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/stats"
)

// Links are costly to open, so sharing that has started outlasts a dip: it stops only
// once the audience has been below stopShare of the threshold for stopAfter.
const (
	stopShare = 0.75
	stopAfter = 30 * time.Second
)

// gate decides whether a channel's peers may share.
type gate struct {
	rule manifest.Sharing
	// reached is set from when the audience reaches the threshold until it has fallen away.
	reached  bool
	lowSince time.Time
}

func (g *gate) state() stats.Sharing {
	switch {
	case g.rule.Disabled:
		return stats.SharingOff
	case g.reached || g.rule.MinViewers <= 0:
		return stats.SharingOn
	default:
		return stats.SharingWaiting
	}
}

func (g *gate) open() bool { return g.state() == stats.SharingOn }

func (g *gate) rise(viewers int) {
	if viewers >= g.rule.MinViewers {
		g.reached, g.lowSince = true, time.Time{}
	}
}

func (g *gate) fall(now time.Time, viewers int) {
	switch {
	case float64(viewers) >= stopShare*float64(g.rule.MinViewers):
		g.lowSince = time.Time{}
	case viewers == 0 || !g.lowSince.IsZero() && now.Sub(g.lowSince) >= stopAfter:
		g.reached = false
	case g.lowSince.IsZero():
		g.lowSince = now
	}
}

// SetSharing gives a channel its rule. A new rule applies at once. With none, peers always share.
func (r *Registry) SetSharing(name string, rule manifest.Sharing) {
	if c := r.channel(name); c.gate.rule != rule {
		c.gate = gate{rule: rule}
		c.gate.rise(c.totals.viewers)
	}
}

// Shares reports whether a channel's peers may trade blocks.
func (r *Registry) Shares(name string) bool {
	c := r.channels[name]
	return c != nil && c.gate.open()
}
