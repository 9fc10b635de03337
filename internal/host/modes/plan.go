// Package modes chooses the delivery mode in which a viewer plays an on-demand title, and sets up its host. It is pure.
package modes

import (
	"slices"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/broadcast"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/titles"
)

// Viewer is what decides whether a mode suits.
type Viewer struct {
	// Ladders are those that its player can decode, the preferred one first.
	Ladders []titles.Ladder
	Device  layer.Device
	Private bool
	// Unreached is set if neither multicast nor a router brings it the loops.
	Unreached bool
}

// Plan is how one viewer plays a title.
type Plan struct {
	Mode  manifest.Mode
	Title engine.Title
	// Layout is set for Broadcast.
	Layout broadcast.Layout
}

// Choose returns the channel's mode if that suits the viewer, and else Mesh.
func Choose(m *manifest.Manifest, settings manifest.Settings, v Viewer) Plan {
	plan := Plan{Mode: manifest.Mesh, Title: titles.Of(m, v.Ladders[0])}
	if m.Live != nil {
		return plan
	}
	switch settings.Delivery.Mode {
	case manifest.Scheduled:
		// With no peer to meet, a schedule would only put off the start.
		if !v.Private && !settings.Sharing.Disabled {
			plan.Mode = manifest.Scheduled
		}
	case manifest.Broadcast:
		if l := broadcast.NewLayout(m, settings.Delivery.Broadcast); !v.Unreached && l.Suits(v.Device) && v.shows(m, l.Layer) {
			return Plan{Mode: manifest.Broadcast, Title: l.Title, Layout: l}
		}
	case manifest.Mesh:
	}
	return plan
}

// shows reports whether the viewer can decode a layer, and its screen is large enough.
func (v Viewer) shows(m *manifest.Manifest, looped layer.Layer) bool {
	return len(looped.Cells) == 0 || slices.ContainsFunc(v.Ladders, func(ladder titles.Ladder) bool {
		layers := titles.Of(m, ladder).Layers
		return len(layers) > 0 && slices.ContainsFunc(layers.Playable(v.Device), func(l layer.Layer) bool { return slices.Equal(l.Cells, looped.Cells) })
	})
}

// Largest returns the largest picture that a device may be given. It is the zero Layer for a title with no video.
func (p Plan) Largest(device layer.Device) layer.Layer {
	if p.Mode == manifest.Broadcast || len(p.Title.Layers) == 0 {
		return p.Layout.Layer
	}
	return slices.MaxFunc(p.Title.Layers.Playable(device), func(a, b layer.Layer) int { return a.D - b.D })
}
