//go:build !nocluster

package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/autoscale"
	"github.com/shoalvideo/shoal/internal/cluster"
	"github.com/shoalvideo/shoal/internal/cluster/expected"
	"github.com/shoalvideo/shoal/internal/units"
)

func init() { manifestFlag = addManifestFlag }

// assumed describes an audience of which nothing is known: HD video, and no help from viewers.
var assumed = [][2]string{{"downloaders", "0"}, {"bitrate", "3M"}, {"peer-uplink", "0"}}

func addManifestFlag(cmd *cobra.Command, swarm **plannedSwarm) {
	cmd.Use, cmd.Args = "plan [-f FILE [SWARM]]", cobra.MaximumNArgs(1)
	cmd.Example += "\n  shoal plan -f swarm.yaml --downloaders 10000 --bitrate 3M --peer-uplink 2M"
	flags := cmd.Flags()
	path := flags.StringP("filename", "f", "", "take a Swarm's settings from the manifest in `FILE`, or - for standard input")
	length := flags.Duration("duration", 2*time.Hour, "with -f, the length of a Broadcast title whose status is not in the file")
	cmd.PreRunE = func(cmd *cobra.Command, args []string) error {
		if !flags.Changed("filename") {
			return cobra.NoArgs(cmd, args)
		}
		if *length < time.Second || *length > 24*time.Hour {
			return fmt.Errorf("--duration must be from 1s to 24h, not %s", *length)
		}
		read, err := readSwarm(cmd, *path, append(args, "")[0])
		if err != nil {
			return err
		}
		*swarm = plannedSwarmOf(read.Swarm)
		read.addModes(cmd, *swarm, *length)
		liveRates := read.liveRates
		for _, name := range slices.Sorted(maps.Keys(liveRates)) {
			(*swarm).live[name] = true
			if !flags.Changed("bitrate") {
				(*swarm).liveRates[name] = liveRates[name]
				cmd.PrintErrf("Assuming %s for reservations of live channel %q, from its ladder\n", units.Rate(liveRates[name]), name)
			}
		}
		for _, guess := range assumed {
			if !flags.Changed(guess[0]) {
				cmd.PrintErrf("Assuming --%s %s\n", guess[0], guess[1])
				err = errors.Join(err, flags.Set(guess[0], guess[1]))
			}
		}
		for name, value := range map[string]string{
			"server-bandwidth":   strconv.FormatInt(read.Spec.Transmitters.Bandwidth.Value(), 10),
			"target-load":        string(read.Spec.Capacity.TargetLoad),
			"prefetch-factor":    string(read.Spec.Capacity.PrefetchFactor),
			"upload-utilization": string(read.Spec.Capacity.UploadUtilization),
		} {
			if !flags.Changed(name) {
				err = errors.Join(err, flags.Set(name, value))
			}
		}
		return err
	}
}

// swarmManifest is a Swarm, and what the documents beside it say of its channels and routers.
type swarmManifest struct {
	*shoalv1.Swarm
	liveRates  map[string]float64
	deliveries map[string]cluster.Delivered
	routers    int
}

func readSwarm(cmd *cobra.Command, path, name string) (read swarmManifest, err error) {
	source := cmd.InOrStdin()
	if path == "-" {
		path = "standard input"
	} else {
		file, err := os.Open(path)
		if err != nil {
			return read, err
		}
		defer file.Close()
		source = file
	}
	var text bytes.Buffer
	if read.Swarm, err = cluster.ReadSwarm(io.TeeReader(source, &text), name); err == nil {
		read.liveRates, err = cluster.ReadLiveRates(bytes.NewReader(text.Bytes()), read.Name)
	}
	if err == nil {
		read.deliveries, err = cluster.ReadDeliveries(bytes.NewReader(text.Bytes()), read.Name)
	}
	if err == nil {
		read.routers, err = cluster.CountRouters(&text, read.Name)
	}
	if err != nil {
		return read, fmt.Errorf("%s: %w", path, err)
	}
	return read, nil
}

func (m swarmManifest) addModes(cmd *cobra.Command, planned *plannedSwarm, length time.Duration) {
	planned.routers, planned.scheduled = m.routers, map[string]bool{}
	var looped []string
	for _, name := range slices.Sorted(maps.Keys(m.deliveries)) {
		title := m.deliveries[name]
		if title.Mode == shoalv1.ScheduledDelivery {
			planned.scheduled[name] = true
			continue
		}
		if looped = append(looped, name); title.Loops == nil && !cmd.Flags().Changed("duration") {
			cmd.PrintErrf("Assuming --duration %s for Broadcast title %q\n", length, name)
		}
	}
	planned.loops = func(rate, bandwidth float64) map[string]autoscale.Loops {
		demands := map[string]autoscale.Loops{}
		for _, name := range looped {
			title := m.deliveries[name]
			if title.Loops == nil {
				title.Loops = new(expected.Foresee(title.Delivery, length, rate))
			}
			demands[name] = expected.Demand(title.Delivery, *title.Loops, bandwidth)
		}
		return demands
	}
}

func plannedSwarmOf(swarm *shoalv1.Swarm) *plannedSwarm {
	spec := swarm.Spec
	planned := &plannedSwarm{
		name: swarm.Name, min: int(spec.Transmitters.MinReplicas), max: int(spec.Transmitters.MaxReplicas),
		peerPods: int(spec.Peers.Replicas), podUplink: float64(spec.Peers.Uplink.Value()),
		live: map[string]bool{}, liveRates: map[string]float64{},
	}
	if pinned := spec.Capacity.PinnedReplicas; pinned != nil {
		planned.pinned = int(*pinned)
	}
	for _, r := range spec.Capacity.Reservations {
		from, until := r.Span()
		planned.reservations = append(planned.reservations,
			autoscale.Reservation{Channel: string(r.Channel), From: from.UTC(), Until: until.UTC(), Viewers: int(r.Viewers)})
	}
	return planned
}
