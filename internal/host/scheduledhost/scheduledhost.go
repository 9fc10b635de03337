// Package scheduledhost is the host of the engine for scheduled retrieval. It is pure.
package scheduledhost

import (
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/scheduled"
	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/host/parts"
	"github.com/shoalvideo/shoal/internal/wire"
)

var (
	_ engine.OnDemand = (*scheduled.Engine)(nil)
	_ host.Seated     = (*scheduled.Engine)(nil)
)

type mode struct{ *parts.Mode }

// New returns a host, and its engine for the player to steer and read. The engine's seed is derived from the key.
func New(now time.Duration, config host.Config, tuning scheduled.Config, title engine.Title, world host.World) (*host.Host, *scheduled.Engine) {
	tuning.Seed = uint64(wire.IDOf(config.Key))
	e := scheduled.New(now, tuning, title)
	m := mode{parts.New(config.Manifest, e.Described)}
	m.Host = host.New(now, config, world, e, m)
	return m.Host, e
}

func (m mode) Act(now time.Duration, action engine.Action) {
	if _, announce := action.(scheduled.Announce); announce {
		m.Host.Announce(now)
	} else {
		m.Mode.Act(now, action)
	}
}
