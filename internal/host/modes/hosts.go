package modes

import (
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/broadcast"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/engine/scheduled"
	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/host/broadcasthost"
	"github.com/shoalvideo/shoal/internal/host/scheduledhost"
	"github.com/shoalvideo/shoal/internal/manifest"
)

// Scheduled returns the host and the engine of a viewer whose device is described as for Mesh.
func Scheduled(
	now time.Duration, config host.Config, device mesh.Config, settings manifest.ScheduledSettings, title engine.Title, world host.World,
) (*host.Host, *scheduled.Engine) {
	tuning := scheduled.DefaultConfig(settings)
	tuning.Uplink, tuning.Device, tuning.Adaptation, tuning.CacheSize = device.Uplink, device.Device, device.Adaptation, device.CacheSize
	return scheduledhost.New(now, config, tuning, title, world)
}

// Broadcast is likewise. The host comes in its Aerial.
func Broadcast(
	now time.Duration, config host.Config, device mesh.Config, layout broadcast.Layout, world host.World, carriers Carriers,
) (*Aerial, *broadcast.Engine) {
	tuning := broadcast.DefaultConfig()
	tuning.Uplink, tuning.CacheSize, tuning.Multicast = device.Uplink, device.CacheSize, carriers.Multicast != nil
	a := &Aerial{carriers: carriers, layout: layout, config: config, clockRead: now}
	a.SetClock(now, carriers.ServerTime)
	var e *broadcast.Engine
	a.Host, e = broadcasthost.New(now, config, tuning, layout, tunedWorld{world, a, carriers.Multicast})
	return a, e
}

// tunedWorld's Caster is nil, and never called, without multicast.
type tunedWorld struct {
	host.World
	*Aerial
	broadcasthost.Caster
}
