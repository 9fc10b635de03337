package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/shoalvideo/shoal/internal/loops/multicast"
	"github.com/shoalvideo/shoal/internal/manifest"
)

// deliveryFlags are what a VideoChannel's spec.delivery would say.
type deliveryFlags struct {
	mode                          string
	segment, hold, maxWait, chunk time.Duration
	loopHeight                    int
	group                         string
}

func (f *deliveryFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.mode, "delivery", "mesh", "the `MODE` in which titles reach viewers: mesh, scheduled or broadcast")
	flags.DurationVar(&f.segment, "segment", manifest.DefaultSegment, "scheduled: the length of what one source sends")
	flags.DurationVar(&f.hold, "hold", manifest.DefaultHold, "scheduled: how long a viewer keeps what it has played")
	flags.DurationVar(&f.maxWait, "max-wait", manifest.DefaultMaxWait, "scheduled: the longest that protection may put off the start")
	flags.DurationVar(&f.chunk, "chunk", manifest.DefaultChunk, "broadcast: the length of a chunk")
	flags.IntVar(&f.loopHeight, "loop-height", manifest.DefaultLoopHeight, "broadcast: the largest picture to loop")
	flags.StringVar(&f.group, "multicast", "", "broadcast: the first `GROUP:PORT` to send loops to (default: only routers carry them)")
}

// delivery returns what the flags say, or nil if --delivery was not given.
func (f *deliveryFlags) delivery(cmd *cobra.Command) (*manifest.Delivery, error) {
	given := cmd.Flags().Changed
	mode, known := map[string]manifest.Mode{"mesh": manifest.Mesh, "scheduled": manifest.Scheduled, "broadcast": manifest.Broadcast}[strings.ToLower(f.mode)]
	if !known {
		return nil, fmt.Errorf("--delivery must be mesh, scheduled or broadcast, not %q", f.mode)
	}
	for _, flag := range []struct {
		name               string
		mode               manifest.Mode
		value, least, most time.Duration
	}{
		{"segment", manifest.Scheduled, f.segment, manifest.MinSegment, manifest.MaxSegment},
		{"hold", manifest.Scheduled, f.hold, manifest.MinHold, manifest.MaxHold},
		{"max-wait", manifest.Scheduled, f.maxWait, manifest.MinMaxWait, manifest.MaxMaxWait},
		{"chunk", manifest.Broadcast, f.chunk, manifest.MinChunk, manifest.MaxChunk},
		{name: "loop-height", mode: manifest.Broadcast},
		{name: "multicast", mode: manifest.Broadcast},
	} {
		if given(flag.name) && mode != flag.mode {
			return nil, fmt.Errorf("--%s needs --delivery %s", flag.name, strings.ToLower(string(flag.mode)))
		}
		if flag.value < flag.least || flag.value > flag.most {
			return nil, fmt.Errorf("--%s must be from %v to %v, not %v", flag.name, flag.least, flag.most, flag.value)
		}
	}
	if f.loopHeight < 1 {
		return nil, fmt.Errorf("--loop-height must be above zero, not %d", f.loopHeight)
	}
	if _, err := multicast.ParseGroups(f.group); err != nil && given("multicast") {
		return nil, fmt.Errorf("--multicast: %w", err)
	}
	d := &manifest.Delivery{Mode: mode}
	switch {
	case !given("delivery"):
		d = nil
	case mode == manifest.Scheduled:
		d.Scheduled = manifest.ScheduledSettings{SegmentSeconds: f.segment.Seconds(), HoldSeconds: f.hold.Seconds(), MaxWaitSeconds: f.maxWait.Seconds()}
	case mode == manifest.Broadcast:
		d.Broadcast = manifest.BroadcastSettings{ChunkSeconds: f.chunk.Seconds(), MaxHeight: f.loopHeight, Multicast: f.group}
	}
	return d, nil
}
