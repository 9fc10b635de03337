package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/shoalvideo/shoal/internal/autoscale"
	"github.com/shoalvideo/shoal/internal/capacity"
	"github.com/shoalvideo/shoal/internal/terminal"
	"github.com/shoalvideo/shoal/internal/units"
)

func init() { commands = append(commands, newPlanCommand) }

// manifestFlag adds -f, in a build that has the cluster commands.
var manifestFlag = func(*cobra.Command, **plannedSwarm) {}

type planFlags struct {
	downloaders, uploaders, servers int
	bitrate, uplink, bandwidth      units.Rate
	targetLoad                      float64
	model                           capacity.Model
	// swarm is nil with no manifest.
	swarm *plannedSwarm
}

// plannedSwarm is what a manifest says that no flag does.
type plannedSwarm struct {
	name             string
	min, max, pinned int
	peerPods         int
	podUplink        float64
	reservations     []autoscale.Reservation
	// live has the live channels, and liveRates the rates of their ladders unless a flag replaces those.
	live      map[string]bool
	liveRates map[string]float64
	// scheduled has the titles of that mode. loops gives the Broadcast ones, at a rate and a bandwidth that flags may set.
	scheduled map[string]bool
	loops     func(rate, bandwidth float64) map[string]autoscale.Loops
	routers   int
}

type planResult struct {
	Servers        int      `json:"servers"`
	Load           float64  `json:"load"`
	RawLoad        float64  `json:"rawLoad"`
	MaxDownloaders *float64 `json:"maxDownloaders"`
	*swarmPlan
}

type swarmPlan struct {
	Swarm         string `json:"swarm"`
	NeededServers int    `json:"neededServers"`
	// MulticastRate is that of the Broadcast titles' loops, in bit/s. LoopServers is the count for those alone.
	MulticastRate float64 `json:"multicastRate,omitempty"`
	LoopServers   int     `json:"loopServers,omitempty"`
	// Reason is empty with --servers.
	Reason       autoscale.Reason  `json:"reason,omitempty"`
	Reservations []reservationPlan `json:"reservations"`
}

type reservationPlan struct {
	Channel       string    `json:"channel"`
	From          time.Time `json:"from"`
	Viewers       int       `json:"viewers"`
	NeededServers int       `json:"neededServers"`
}

func newPlanCommand() *cobra.Command {
	f := planFlags{bandwidth: 1e9}
	cmd := &cobra.Command{
		Use:     "plan",
		Short:   "Work out how many transmitters an audience needs",
		Example: "  shoal plan --downloaders 10000 --bitrate 3M --peer-uplink 2M --server-bandwidth 1G",
		GroupID: groupTools,
		Args:    cobra.NoArgs,
	}
	flags := cmd.Flags()
	flags.IntVar(&f.downloaders, "downloaders", 0, "D, the viewers who are still fetching")
	flags.IntVar(&f.uploaders, "uploaders", 0, "U, the peers that hold the whole title")
	flags.Var(&f.bitrate, "bitrate", "r, the video's rate")
	flags.Var(&f.uplink, "peer-uplink", "u, each peer's uplink")
	flags.Var(&f.bandwidth, "server-bandwidth", "u_S, each transmitter's uplink")
	flags.IntVar(&f.servers, "servers", 0, "S, a fixed number of transmitters (default: as many as the target load needs)")
	flags.Float64Var(&f.targetLoad, "target-load", capacity.DefaultTargetLoad, "the load p to size for, from 0 to 1")
	asJSON := flags.Bool("json", false, "print one JSON object")
	for _, name := range []string{"downloaders", "bitrate", "peer-uplink"} {
		_ = cmd.MarkFlagRequired(name)
	}
	readModel := modelFlags(cmd)
	manifestFlag(cmd, &f.swarm)

	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		f.model, err = readModel()
		switch {
		case err != nil:
			return err
		case min(f.downloaders, f.uploaders, f.servers) < 0:
			return errors.New("--downloaders, --uploaders and --servers must not be negative")
		case f.bitrate < 1 || f.bandwidth < 1:
			return errors.New("--bitrate and --server-bandwidth must be at least 1 bit/s")
		case !within(f.targetLoad, 0, 1):
			return fmt.Errorf("--target-load must be from 0 to 1, not %g", f.targetLoad)
		}
		if f.swarm != nil && flags.Changed("uploaders") {
			f.swarm.peerPods = 0
		}
		result := f.plan(flags.Changed("servers"))
		if *asJSON {
			return printJSON(cmd, result)
		}
		return f.print(cmd, result)
	}
	return cmd
}

func (f *planFlags) demand(downloaders int) capacity.Demand {
	demand := capacity.Combine(capacity.Class{Downloaders: downloaders, Uploaders: f.uploaders, Rate: float64(f.bitrate), Uplink: float64(f.uplink)})
	if f.swarm != nil {
		// A pod's uplink says nothing of what viewers can give, so it stays out of their mean.
		demand.UploaderSupply += float64(f.swarm.peerPods) * f.swarm.podUplink
	}
	return demand
}

func (f *planFlags) plan(fixed bool) planResult {
	demand := f.demand(f.downloaders)
	policy := f.policy()
	looped, senders := policy.MulticastRate(), policy.LoopSenders()
	modelled := capacity.Servers(f.model.Deficit(f.targetLoad, demand)+looped, float64(f.bandwidth))
	result := planResult{Servers: max(modelled, senders)}
	if s := f.swarm; s != nil {
		result.swarmPlan = &swarmPlan{Swarm: s.name, NeededServers: result.Servers, MulticastRate: looped, LoopServers: senders, Reservations: planReservations(policy)}
		if !fixed {
			result.Servers, result.Reason = s.bound(result.Servers)
		}
		if result.Reason == autoscale.Model && senders > modelled {
			result.Reason = autoscale.Looped
		}
	}
	if fixed {
		result.Servers = f.servers
	}
	supply := max(0, float64(result.Servers)*float64(f.bandwidth)-looped)
	result.Load, result.RawLoad = f.model.Load(supply, demand), f.model.RawLoad(supply, demand)
	// With one title D_max does not depend on D, so it is known for an empty audience too.
	if limit := f.model.MaxDownloaders(supply, f.demand(1)); !math.IsInf(limit, 1) {
		result.MaxDownloaders = &limit
	}
	return result
}

func (s *plannedSwarm) bound(needed int) (int, autoscale.Reason) {
	switch {
	case s.pinned > 0:
		return s.pinned, autoscale.Pinned
	case needed > s.max:
		return s.max, autoscale.MaxReplicas
	case needed < s.min:
		return s.min, autoscale.MinReplicas
	default:
		return needed, autoscale.Model
	}
}

// policy is empty with no manifest.
func (f *planFlags) policy() autoscale.Policy {
	if f.swarm == nil {
		return autoscale.Policy{}
	}
	policy := autoscale.Policy{
		Model: f.model, TargetLoad: f.targetLoad, Bandwidth: float64(f.bandwidth),
		Reservations: f.swarm.reservations, TopRates: map[string]float64{}, Live: f.swarm.live,
		Scheduled: f.swarm.scheduled, Loops: f.swarm.loops(float64(f.bitrate), float64(f.bandwidth)), Routers: f.swarm.routers,
	}
	for _, r := range policy.Reservations {
		policy.TopRates[r.Channel] = cmp.Or(f.swarm.liveRates[r.Channel], float64(f.bitrate))
	}
	return policy
}

// planReservations asks the operator's own decision what each needs as it begins, with those that overlap it.
func planReservations(policy autoscale.Policy) []reservationPlan {
	plans := []reservationPlan{}
	for _, r := range policy.Reservations {
		decision := new(autoscale.Scaler).Decide(r.From, policy, 0, nil)
		plans = append(plans, reservationPlan{Channel: r.Channel, From: r.From, Viewers: r.Viewers, NeededServers: max(decision.Reserved, decision.Loops)})
	}
	return plans
}

func (f *planFlags) print(cmd *cobra.Command, result planResult) error {
	size := fmt.Sprintf("%d × %s", result.Servers, f.bandwidth)
	load := fmt.Sprintf("%.2f", result.Load)
	if result.RawLoad > 1 {
		load += fmt.Sprintf(" (overloaded: demand claims %.2f times the peers' usable uplink)", result.RawLoad)
	}
	limit := "unbounded: each viewer brings as much as it takes"
	if result.MaxDownloaders != nil {
		limit = fmt.Sprintf("%.0f", math.Floor(*result.MaxDownloaders))
	}
	table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	var reservations []reservationPlan
	if s := f.swarm; s != nil {
		fmt.Fprintf(table, "Swarm\t%s: %d to %d transmitters, peer pods %d × %s\n", terminal.Line(s.name), s.min, s.max, s.peerPods, units.Rate(s.podUplink))
		if result.LoopServers > 0 {
			fmt.Fprintf(table, "Multicast loops\t%s at all times, which alone needs %d\n", units.Rate(result.MulticastRate), result.LoopServers)
		}
		if result.Reason != "" && result.Reason != autoscale.Model && result.Reason != autoscale.Looped {
			size += fmt.Sprintf(" (%s decides; the model needs %d)", result.Reason, result.NeededServers)
		}
		reservations = result.Reservations
	}
	fmt.Fprintf(table, "Transmitters\t%s\nLoad p\t%s\nMost downloaders\t%s\n", size, load, limit)
	for _, r := range reservations {
		fmt.Fprintf(table, "Reservation\t%s, %d viewers, from %s: needs %d", terminal.Line(r.Channel), r.Viewers, r.From.Format(time.RFC3339), r.NeededServers)
		if allowed, reason := f.swarm.bound(r.NeededServers); allowed < r.NeededServers {
			fmt.Fprintf(table, ", but %s allows %d", reason, allowed)
		}
		fmt.Fprintln(table)
	}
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
