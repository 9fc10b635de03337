package browser

import (
	"errors"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/feed"
	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/host/ondemand"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/titles"
)

// cacheSize is small because WebAssembly never gives memory back, and phones have little.
const cacheSize = 48 << 20

// The page's estimate of the bandwidth, which rests on one small piece, bounds the layer until
// so much is buffered. Then the engine can afford to find out for itself.
const cautiousBuffer = 4 * time.Second

type onDemand struct {
	manifest *manifest.Manifest
	title    engine.Title
	engine   engine.OnDemand
	feed     *feed.Feed

	device layer.Device
	// cautious is set while that estimate holds the layer down.
	cautious bool
}

// Start makes the host and the engine of one delivery mode, for a device that is described as for Mesh.
type Start func(now time.Duration, s Setup, device mesh.Config, title engine.Title) (*host.Host, engine.OnDemand)

// StartMesh is the Start of Mesh.
func StartMesh(now time.Duration, s Setup, device mesh.Config, title engine.Title) (*host.Host, engine.OnDemand) {
	return ondemand.New(now, s.Host, device, title, s.World)
}

// OnDemand is Peer.Open for a title that is played as Mesh.
func OnDemand(now time.Duration, s Setup) (*host.Host, Mode, error) {
	return OnDemandWith(now, s, StartMesh)
}

// OnDemandWith opens a title in any mode.
func OnDemandWith(now time.Duration, s Setup, start Start) (*host.Host, Mode, error) {
	m, o := s.Host.Manifest, s.Opening
	if m.Live != nil {
		return nil, nil, errors.New("this engine does not play live streams")
	}
	d := &onDemand{manifest: m, title: titles.Of(m, s.Ladder)}
	d.device = o.Preferences.Device(d.title)

	config := mesh.DefaultConfig()
	config.Uplink, config.CacheSize = o.Preferences.UploadRate(), cacheSize
	config.Adaptation = titles.Adapting(config.Adaptation, s.Settings)
	// The urgent window starts where the player's own buffer ends, about a piece past the handover.
	config.UrgentWindow = max(seconds(o.Buffer)-feed.Handover-d.title.PieceDuration, 2*d.title.PieceDuration)
	config.PrefetchWindow = seconds(o.Prefetch)
	config.Device = d.device
	if config.Device.Highest != nil && !o.Preferences.Pinned && o.Bandwidth > 0 {
		if titles.Rate(m, append(titles.Sound(m), o.Preferences.Cell)) > o.Bandwidth {
			d.cautious, config.Device.Downlink = true, o.Bandwidth
		}
	}

	h, e := start(now, s, config, d.title)
	d.engine, d.feed = e, feed.New(m, d.title)
	d.feed.Skip(min(max(o.Next, 0), d.title.Pieces))
	return h, d, nil
}

// Device has the bounds on a title's layers that follow from the preferences.
func (p Preferences) Device(title engine.Title) (device layer.Device) {
	if p.Cell >= 0 && p.Cell < len(title.Cells) {
		device.Highest = &title.Cells[p.Cell]
		if p.Pinned {
			device.Lowest = *device.Highest
		}
	}
	return device
}

func (d *onDemand) setDevice(now time.Duration) {
	d.cautious = false
	d.engine.SetDevice(now, d.device)
}

func (d *onDemand) Prefer(now time.Duration, before, wanted Preferences) {
	if wanted.Cell != before.Cell || wanted.Pinned != before.Pinned {
		d.device = wanted.Device(d.title)
		d.setDevice(now)
	}
	if wanted.AtOnce {
		d.engine.Replan()
	}
	if wanted.UploadRate() != before.UploadRate() {
		d.engine.SetUplink(wanted.UploadRate())
	}
}

func (d *onDemand) Ask(r *feed.Request) error {
	if r.Piece >= d.manifest.Pieces {
		return errNoSegment
	}
	if feed.TrackOf(d.manifest, r.Cells).Kind == manifest.Video && len(d.title.Layers) == 0 {
		return errors.New("the title has no video that this browser can play")
	}
	d.feed.Ask(r)
	return nil
}

func (d *onDemand) Withdraw(r *feed.Request) { d.feed.Withdraw(r) }

func (d *onDemand) Drive(now, playhead time.Duration, speed float64, read feed.Reader) {
	d.feed.Observe(playhead, speed)
	d.feed.Drive(now, d.engine, read)
	if d.cautious && d.engine.Buffered() >= min(playhead+cautiousBuffer, d.title.Duration) {
		d.setDevice(now)
		d.engine.Replan()
	}
}

func (d *onDemand) Counters() engine.Counters { return d.engine.Counters() }
func (d *onDemand) Neighbours() int           { return d.engine.Neighbours() }
