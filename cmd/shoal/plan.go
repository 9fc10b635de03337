package main

import (
	"errors"
	"fmt"
	"math"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/shoalvideo/shoal/internal/capacity"
	"github.com/shoalvideo/shoal/internal/units"
)

func init() { commands = append(commands, newPlanCommand) }

type planResult struct {
	Servers        int      `json:"servers"`
	Load           float64  `json:"load"`
	RawLoad        float64  `json:"rawLoad"`
	MaxDownloaders *float64 `json:"maxDownloaders"`
}

func newPlanCommand() *cobra.Command {
	var (
		downloaders, uploaders, servers int
		bitrate, uplink                 units.Rate
		bandwidth                       units.Rate = 1e9
		targetLoad                      float64
		asJSON                          bool
	)
	cmd := &cobra.Command{
		Use:     "plan",
		Short:   "Work out how many transmitters an audience needs",
		Example: "  shoal plan --downloaders 10000 --bitrate 3M --peer-uplink 2M --server-bandwidth 1G",
		GroupID: groupTools,
		Args:    cobra.NoArgs,
	}
	flags := cmd.Flags()
	flags.IntVar(&downloaders, "downloaders", 0, "D, the viewers who are still fetching")
	flags.IntVar(&uploaders, "uploaders", 0, "U, the peers that hold the whole title")
	flags.Var(&bitrate, "bitrate", "r, the video's rate")
	flags.Var(&uplink, "peer-uplink", "u, each peer's uplink")
	flags.Var(&bandwidth, "server-bandwidth", "u_S, each transmitter's uplink")
	flags.IntVar(&servers, "servers", 0, "S, a fixed number of transmitters (default: as many as the target load needs)")
	flags.Float64Var(&targetLoad, "target-load", capacity.DefaultTargetLoad, "the load p to size for, from 0 to 1")
	flags.BoolVar(&asJSON, "json", false, "print one JSON object")
	for _, name := range []string{"downloaders", "bitrate", "peer-uplink"} {
		_ = cmd.MarkFlagRequired(name)
	}
	readModel := modelFlags(cmd)

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		model, err := readModel()
		switch {
		case err != nil:
			return err
		case min(downloaders, uploaders, servers) < 0:
			return errors.New("--downloaders, --uploaders and --servers must not be negative")
		case bitrate < 1 || bandwidth < 1:
			return errors.New("--bitrate and --server-bandwidth must be at least 1 bit/s")
		case !within(targetLoad, 0, 1):
			return fmt.Errorf("--target-load must be from 0 to 1, not %g", targetLoad)
		}
		peers := capacity.Class{Downloaders: downloaders, Uploaders: uploaders, Rate: float64(bitrate), Uplink: float64(uplink)}
		demand := capacity.Combine(peers)
		if !flags.Changed("servers") {
			servers = capacity.Servers(model.Deficit(targetLoad, demand), float64(bandwidth))
		}
		supply := float64(servers) * float64(bandwidth)
		result := planResult{Servers: servers, Load: model.Load(supply, demand), RawLoad: model.RawLoad(supply, demand)}
		// With one title D_max does not depend on D, so it is known for an empty audience too.
		peers.Downloaders = 1
		if limit := model.MaxDownloaders(supply, capacity.Combine(peers)); !math.IsInf(limit, 1) {
			result.MaxDownloaders = &limit
		}
		if asJSON {
			return printJSON(cmd, result)
		}
		return printPlan(cmd, result, bandwidth)
	}
	return cmd
}

func printPlan(cmd *cobra.Command, result planResult, bandwidth units.Rate) error {
	load := fmt.Sprintf("%.2f", result.Load)
	if result.RawLoad > 1 {
		load += fmt.Sprintf(" (overloaded: demand claims %.2f times the peers' usable uplink)", result.RawLoad)
	}
	limit := "unbounded: each viewer brings as much as it takes"
	if result.MaxDownloaders != nil {
		limit = fmt.Sprintf("%.0f", math.Floor(*result.MaxDownloaders))
	}
	table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "Transmitters\t%d × %s\nLoad p\t%s\nMost downloaders\t%s\n", result.Servers, bandwidth, load, limit)
	return table.Flush()
}

// modelFlags adds the constants of the capacity model.
func modelFlags(cmd *cobra.Command) func() (capacity.Model, error) {
	var model capacity.Model
	flags := cmd.Flags()
	flags.Float64Var(&model.PrefetchFactor, "prefetch-factor", capacity.DefaultPrefetchFactor, "f, the download rate over the video's rate")
	flags.Float64Var(&model.UploadUtilization, "upload-utilization", capacity.DefaultUploadUtilization, "g, the usable share of a viewer's uplink")
	return func() (capacity.Model, error) {
		switch {
		case model.PrefetchFactor == 0 || !within(model.PrefetchFactor, 0, 100):
			return model, fmt.Errorf("--prefetch-factor must be above 0 and at most 100, not %g", model.PrefetchFactor)
		case !within(model.UploadUtilization, 0, 1):
			return model, fmt.Errorf("--upload-utilization must be from 0 to 1, not %g", model.UploadUtilization)
		}
		return model, nil
	}
}

// within is false for NaN, which a float flag accepts.
func within(value, low, high float64) bool { return value >= low && value <= high }
