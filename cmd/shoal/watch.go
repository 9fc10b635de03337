package main

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/engine/viewer"
	"github.com/shoalvideo/shoal/internal/peer/watch"
	"github.com/shoalvideo/shoal/internal/units"
)

func init() { commands = append(commands, newWatchCommand) }

const (
	maxViewers            = 1000
	watchProgressInterval = 5 * time.Second
)

func newWatchCommand() *cobra.Command {
	config := watch.Config{Live: live.DefaultConfig()}
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "watch CHANNEL_URL",
		Short:   "Play a channel to the end with real peers, and report the offload",
		Example: "  shoal watch http://127.0.0.1:8080/channels/film/ --viewers 6",
		GroupID: groupTools,
		Args:    cobra.ExactArgs(1),
	}
	flags := cmd.Flags()
	flags.IntVar(&config.Viewers, "viewers", 1, "number of viewers")
	flags.DurationVar(&config.JoinEvery, "join-every", time.Second, "time between one viewer's start and the next")
	flags.DurationVar(&config.For, "for", 0, "how long each viewer stays (default: until the title or the live stream ends)")
	flags.DurationVar(&config.Patience, "patience", time.Minute, "how long a viewer waits for a picture before it gives up")
	flags.Var(&config.Seek, "seek", "jump once in a title, from one position to another, as in 6s:1m20s")
	flags.BoolVar(&config.Digest, "digest", false, "report the SHA-256 of the bytes that each viewer of a title played")
	flags.BoolVar(&asJSON, "json", false, "print one JSON object")
	readViewer := viewerFlags(cmd, &config.Private, &config.Multicast)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		var err error
		config.Engine, err = readViewer()
		switch {
		case err != nil:
			return err
		case config.Viewers < 1 || config.Viewers > maxViewers:
			return fmt.Errorf("--viewers must be from 1 to %d, not %d", maxViewers, config.Viewers)
		case config.For < 0:
			return fmt.Errorf("--for must not be negative: %s", config.For)
		case config.JoinEvery < 0 || config.Patience <= 0:
			return errors.New("--join-every must not be negative, and --patience must be above zero")
		}
		config.ChannelURL, config.Log = args[0], logger(cmd)
		audience := watch.New(config)
		done := make(chan error)
		go func() { done <- audience.Run(cmd.Context()) }()
		ticker := time.NewTicker(watchProgressInterval)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				r := audience.Report()
				fmt.Fprintf(cmd.ErrOrStderr(), "%d of %d joined, %d finished, %.0f%% from peers, %d stalls\n",
					r.Viewers, config.Viewers, r.Completed, 100*r.Offload, r.Stalls)
			case err := <-done:
				report := audience.Report()
				switch {
				case report.Viewers == 0:
					return err
				case asJSON:
					return errors.Join(err, printJSON(cmd, report))
				default:
					return errors.Join(err, printWatchReport(cmd.OutOrStdout(), report))
				}
			}
		}
	}
	return cmd
}

func printWatchReport(out io.Writer, r viewer.Report) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	printViewers(table, r)
	for _, mode := range slices.Sorted(maps.Keys(r.Modes)) {
		fmt.Fprintf(table, "Played as %s\t%d\n", mode, r.Modes[mode])
	}
	for _, digest := range slices.Sorted(maps.Keys(r.Digests)) {
		fmt.Fprintf(table, "Digest\t%s, of %d\n", digest, r.Digests[digest])
	}
	if r.LiveReport != nil {
		fmt.Fprintf(table, "Delay\t%.1f s behind the ingest, %.1f s at most\n", r.DelaySeconds, r.DelaySecondsMax)
		fmt.Fprintf(table, "Level\t%.2f on average, %d pieces skipped\n", r.LevelMean, r.SkippedPieces)
	}
	fmt.Fprintf(table, "Rejected blocks\t%d\n", r.RejectedBlocks)
	fmt.Fprintf(table, "Failed requests\t%d\n", r.FailedRequests)
	return table.Flush()
}

// printViewers writes the rows that real and simulated audiences have in common.
func printViewers(table *tabwriter.Writer, r viewer.Report) {
	fmt.Fprintf(table, "Finished\t%d of %d viewers\n", r.Completed, r.Viewers)
	fmt.Fprintf(table, "Offload\t%.1f%%\n", 100*r.Offload)
	fmt.Fprintf(table, "From peers\t%s\n", units.Size(r.BytesFromPeers))
	fmt.Fprintf(table, "From servers\t%s\n", units.Size(r.BytesFromServers))
	if r.BytesFromRouters > 0 {
		fmt.Fprintf(table, "  through a router\t%s\n", units.Size(r.BytesFromRouters))
	}
	if r.BytesFromBroadcast > 0 {
		fmt.Fprintf(table, "By broadcast\t%s\n", units.Size(r.BytesFromBroadcast))
	}
	fmt.Fprintf(table, "Start-up\t%.2f s (median)\n", r.StartupSecondsMedian)
	fmt.Fprintf(table, "Stalls\t%d (%.1f s)\n", r.Stalls, r.StallSeconds)
	fmt.Fprintf(table, "Quality\t%.0f%% of the best layer for the device, rating %.2f, %d changes\n", 100*r.RelativeLayer, r.RatingMean, r.LayerChanges)
}
