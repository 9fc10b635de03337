package cluster

import (
	"fmt"
	"io"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/cluster/expected"
	"github.com/shoalvideo/shoal/internal/engine/broadcast"
	"github.com/shoalvideo/shoal/internal/loops/multicast"
	"github.com/shoalvideo/shoal/internal/manifest"
)

// Delivered is a title that is not Mesh.
type Delivered struct {
	shoalv1.Delivery
	// Loops is nil unless the title's status has them.
	Loops *shoalv1.Loops
}

// ReadDeliveries finds a Swarm's titles that are not Mesh among YAML or JSON documents.
func ReadDeliveries(r io.Reader, swarm string) (map[string]Delivered, error) {
	channels, err := readOf(r, shoalv1.VideoChannelKind, swarm)
	if err != nil {
		return nil, err
	}
	found := map[string]Delivered{}
	for name, channel := range channels {
		title, err := decodeDelivered(channel)
		if err != nil {
			return nil, fmt.Errorf("VideoChannel %q: %w", name, err)
		}
		if expected.Delivery(title.Delivery).Mode != "" {
			found[name] = title
		}
	}
	return found, nil
}

// CountRouters counts a Swarm's MediaRouters among YAML or JSON documents.
func CountRouters(r io.Reader, swarm string) (int, error) {
	routers, err := readOf(r, shoalv1.MediaRouterKind, swarm)
	return len(routers), err
}

// decodeDelivered checks the fields that bear on a plan.
func decodeDelivered(channel object) (title Delivered, err error) {
	spec := child(channel, "spec")
	if err := decodeStrictly(spec["delivery"], &title.Delivery); err != nil {
		return title, fmt.Errorf("spec.delivery: %w", err)
	}
	if err := decodeStrictly(child(channel, "status")["loops"], &title.Loops); err != nil {
		return title, fmt.Errorf("status.loops: %w", err)
	}
	if l := title.Loops; l != nil && (l.Count < 1 || l.Count > broadcast.MaxLoops || l.Bitrate.Sign() < 0) {
		return title, fmt.Errorf("status.loops must have a count from 1 to %d, and no negative bitrate", broadcast.MaxLoops)
	}
	return title, checkDelivery(title.Delivery, child(child(spec, "source"), "live") != nil)
}

func checkDelivery(given shoalv1.Delivery, live bool) error {
	switch mode := expected.Delivery(given).Mode; {
	case mode != "" && mode != manifest.Scheduled && mode != manifest.Broadcast:
		return fmt.Errorf("spec.delivery.mode is %q, but must be Mesh, Scheduled or Broadcast", mode)
	case mode != "" && live:
		return fmt.Errorf("spec.delivery.mode is %s, but a live channel's must be Mesh", mode)
	case given.Scheduled != nil && mode != manifest.Scheduled:
		return require(false, "delivery.scheduled", "needs mode Scheduled")
	case given.Broadcast == nil:
		return nil
	case mode != manifest.Broadcast:
		return require(false, "delivery.broadcast", "needs mode Broadcast")
	}
	if group := given.Broadcast.Multicast; group != "" {
		if _, err := multicast.ParseGroups(group); err != nil {
			return fmt.Errorf("spec.delivery.broadcast.multicast: %w", err)
		}
	}
	if chunk := given.Broadcast.Chunk; chunk != nil {
		return between("delivery.broadcast.chunk", chunk.Duration, manifest.MinChunk, manifest.MaxChunk)
	}
	return nil
}
