package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/shoalvideo/shoal/internal/progress"
	"github.com/shoalvideo/shoal/internal/sim"
	"github.com/shoalvideo/shoal/internal/sim/livesim"
	"github.com/shoalvideo/shoal/internal/sim/report"
	"github.com/shoalvideo/shoal/internal/sim/scenario"
	"github.com/shoalvideo/shoal/internal/units"
)

func init() { commands = append(commands, newSimulateCommand) }

func newSimulateCommand() *cobra.Command {
	var (
		seed       uint64
		asJSON     bool
		reportPath string
	)
	cmd := &cobra.Command{
		Use:     "simulate SCENARIO.yaml",
		Short:   "Simulate an audience, to see what it would cost and how it would play",
		Example: "  shoal simulate bench/scenarios/premiere.yaml --report premiere.html\n  shoal simulate bench/scenarios/live.yaml",
		GroupID: groupTools,
		Args:    cobra.ExactArgs(1),
	}
	cmd.Flags().Uint64Var(&seed, "seed", 1, "the same seed gives the same result")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	cmd.Flags().StringVar(&reportPath, "report", "", "also write a page with charts to this `FILE.html`")

	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		file, err := scenario.Read(cmd.Context(), args[0])
		if err != nil {
			return err
		}
		var page *os.File
		if reportPath != "" {
			// Opened now, so that a wrong path is not found out after a long run, but emptied only at the end.
			if page, err = os.OpenFile(reportPath, os.O_WRONLY|os.O_CREATE, 0o666); err != nil {
				return fmt.Errorf("--report: %w", err)
			}
			defer func() { err = errors.Join(err, page.Close()) }()
		}
		simulate := simulateOnDemand
		if file.Live != nil {
			simulate = simulateLive
		}
		done, err := simulate(cmd, file, seed)
		if err != nil {
			return err
		}
		if asJSON {
			err = printJSON(cmd, done.result)
		} else {
			err = done.print(cmd.OutOrStdout())
		}
		if page != nil {
			err = errors.Join(err, page.Truncate(0), done.writePage(page))
		}
		return err
	}
	return cmd
}

// simulation is a finished run of either kind, in its three forms.
type simulation struct {
	result           any
	print, writePage func(io.Writer) error
}

func simulateOnDemand(cmd *cobra.Command, file scenario.File, seed uint64) (simulation, error) {
	bar := progress.NewBar(cmd.ErrOrStderr(), "Simulating "+file.OnDemand.Name)
	defer bar.Close()
	result, err := sim.Run(cmd.Context(), file.OnDemand, seed, bar.Set)
	return simulation{
		result:    result,
		print:     func(out io.Writer) error { return printSimulation(out, result) },
		writePage: func(out io.Writer) error { return report.Write(out, result) },
	}, err
}

func simulateLive(cmd *cobra.Command, file scenario.File, seed uint64) (simulation, error) {
	bar := progress.NewBar(cmd.ErrOrStderr(), "Simulating "+file.Live.Name)
	defer bar.Close()
	result, err := livesim.Trial{Scenario: file.Live, Seed: seed, Progress: bar.Set}.Run(cmd.Context())
	return simulation{
		result:    result,
		print:     func(out io.Writer) error { return report.PrintLive(out, result) },
		writePage: func(out io.Writer) error { return report.WriteLive(out, result) },
	}, err
}

func printSimulation(out io.Writer, r *sim.Result) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "Simulated: %s, seed %d, %s\n\n", r.Scenario, r.Seed, time.Duration(r.SimulatedSeconds)*time.Second)
	printViewers(table, r.Report)
	fmt.Fprintf(table, "Transmitters\t%d at the peak of %d viewers, %.1f transmitter-hours\n", r.PeakTransmitters, r.PeakViewers, float64(r.TransmitterSeconds)/3600)
	fmt.Fprintf(table, "Egress\t%s, for %s played\n", units.Size(r.EgressBytes), units.Size(r.BytesPlayed))
	if r.CostWithoutPeers > 0 {
		fmt.Fprintf(table, "Egress cost\t%.2f, against %.2f without peers\n", r.EgressCost, r.CostWithoutPeers)
	}
	if len(r.Classes) > 1 {
		fmt.Fprintln(table, "\nCLASS\tFINISHED\tOFFLOAD\tSTART-UP\tSTALLS\tRELATIVE LAYER")
		for _, c := range r.Classes {
			fmt.Fprintf(table, "%s\t%d of %d\t%.1f%%\t%.2f s\t%d (%.1f s)\t%.2f\n",
				c.Name, c.Completed, c.Viewers, 100*c.Offload, c.StartupSecondsMedian, c.Stalls, c.StallSeconds, c.RelativeLayer)
		}
	}
	return table.Flush()
}
