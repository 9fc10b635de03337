// Package ondemand is the host of the on-demand engine, which learns of pieces from the manifest's parts. It is pure.
package ondemand

import (
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/host/parts"
	"github.com/shoalvideo/shoal/internal/wire"
)

// New returns a host, and its engine for the player to steer and read. The engine's seed is derived from the key.
func New(now time.Duration, config host.Config, tuning mesh.Config, title engine.Title, world host.World) (*host.Host, *mesh.Engine) {
	tuning.Seed = uint64(wire.IDOf(config.Key))
	if tuning.Seeder {
		config.Router, config.RouterDown = "", false // The trackers put no seeder in a site.
	}
	e := mesh.New(now, tuning, title)
	mode := parts.New(config.Manifest, e.Described)
	mode.Host = host.New(now, config, world, e, mode)
	return mode.Host, e
}
