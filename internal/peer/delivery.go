package peer

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/shoalvideo/shoal/internal/host/modes"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/loops"
	"github.com/shoalvideo/shoal/internal/loops/airing"
	"github.com/shoalvideo/shoal/internal/loops/multicast"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/titles"
)

const (
	clockTimeout = 2 * time.Second
	// A viewer listens for the loops for leastListen beyond the time that one burst of datagrams takes, and longestListen in all.
	leastListen, longestListen = time.Second, 3 * time.Second
)

// Delivery is how one viewer gets a title. The zero value is Mesh.
type Delivery struct {
	modes.Plan
	options multicast.Options
	// groups is nil unless the loops were heard by multicast.
	groups      *multicast.Groups
	clockOffset time.Duration
}

// Delivery returns the channel's mode if that suits the viewer and its network, and else Mesh.
func (c *Channel) Delivery(ctx context.Context, viewer modes.Viewer, options multicast.Options) Delivery {
	d := Delivery{Plan: modes.Choose(c.Manifest, c.Settings, viewer), options: options}
	if d.Mode != manifest.Broadcast {
		return d
	}
	clock := c.router
	if groups, err := multicast.ParseGroups(c.Settings.Delivery.Broadcast.Multicast); err == nil && c.hears(ctx, groups.Of(0), d) {
		d.groups, clock = &groups, ""
	}
	if d.groups != nil || c.router != "" {
		var err error
		if d.clockOffset, err = c.clockOffset(ctx, clock); err == nil {
			return d
		}
	}
	viewer.Unreached = true
	return Delivery{Plan: modes.Choose(c.Manifest, c.Settings, viewer)}
}

func (c *Channel) loopsTag() multicast.Tag { return multicast.TagOf(c.Name, c.Manifest.Revision) }

// hears reports whether any of a loop arrives. That its group can be joined proves nothing.
func (c *Channel) hears(ctx context.Context, group netip.AddrPort, d Delivery) bool {
	const poll = 20 * time.Millisecond
	burst := time.Duration(8 * multicast.MaxBurst / max(d.Layout.Rate, 1) * float64(time.Second))
	ctx, cancel := context.WithTimeout(ctx, min(leastListen+burst, longestListen))
	defer cancel()
	receiver := multicast.NewReceiver(d.options, c.loopsTag(), func(netip.AddrPort, airing.Block) {})
	defer receiver.Close()
	if receiver.Join(group) != nil {
		return false
	}
	for counts := receiver.Counts(); counts.Datagrams == counts.Ignored; counts = receiver.Counts() {
		select {
		case <-ctx.Done():
			return false
		case <-time.After(poll):
		}
	}
	return true
}

// clockOffset reads the clock of a router or, with none, of the transmitters.
func (c *Channel) clockOffset(ctx context.Context, router string) (time.Duration, error) {
	ctx, cancel := context.WithTimeout(ctx, clockTimeout)
	defer cancel()
	base := *c.base
	base.RawQuery = ""
	return loops.ClockOffset(ctx, c.client, cmp.Or(router, base.String()))
}

// CheckPin refuses a device that is held to one layer, unless the channel is a title that has it.
func (c *Channel) CheckPin(device layer.Device, ladder titles.Ladder) error {
	pin := device.Highest
	if pin == nil || *pin != device.Lowest {
		return nil
	}
	if c.Manifest.Live != nil {
		return fmt.Errorf("channel %s is live: only a title's layer can be pinned", c.Name)
	}
	var offered []string
	for _, l := range titles.Of(c.Manifest, ladder).Layers {
		if l.Position == *pin {
			return nil
		}
		offered = append(offered, fmt.Sprintf("%d,%d", l.D, l.T))
	}
	return fmt.Errorf("channel %s has no layer %d,%d; it has %s", c.Name, pin.D, pin.T, cmp.Or(strings.Join(offered, " "), "no video"))
}
