package cluster

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/duration"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/terminal"
	"github.com/shoalvideo/shoal/internal/units"
)

// maxRows is how many of a Swarm's titles, of its live channels and of its routers a person is shown.
const maxRows = 20

// unusual has the state in which each of a Swarm's further conditions is worth a line.
var unusual = map[string]metav1.ConditionStatus{
	shoalv1.ScalingActiveCondition:     metav1.ConditionFalse,
	shoalv1.ScalingLimitedCondition:    metav1.ConditionTrue,
	shoalv1.ReservationsReadyCondition: metav1.ConditionFalse,
}

// page is the only way to the output, so that nothing from the cluster gets there unescaped.
type page struct{ table *tabwriter.Writer }

func (p page) row(cells ...any) {
	texts := make([]string, len(cells))
	for i, cell := range cells {
		texts[i] = terminal.Line(fmt.Sprint(cell))
	}
	fmt.Fprintln(p.table, strings.TrimRight(strings.Join(texts, "\t"), "\t"))
}

func (p page) fact(name, format string, args ...any) { p.row(name, fmt.Sprintf(format, args...)) }

// Print writes the report for people.
func (r Report) Print(w io.Writer, now time.Time) error {
	p := page{tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)}
	for i, swarm := range r.Swarms {
		if i > 0 {
			p.row()
		}
		swarm.printFacts(p, now)
		p.row()
		swarm.printTerms(p)
		swarm.printChannels(p)
		printList(p, swarm.Routers, []any{"ROUTER", "READY", "CONGESTED", "HITS", "STATUS"}, func(r Router) (Summary, int32, []any) {
			return r.Summary, map[bool]int32{true: 1}[r.Congested], []any{yes(r.Congested), percent(r.HitPercent)}
		})
	}
	return p.table.Flush()
}

func (s *Swarm) printFacts(p page, now time.Time) {
	c, transmitters := s.Capacity, s.spec.Transmitters
	p.fact("Swarm", "%s/%s", s.Namespace, s.Name)
	p.fact("Ready", "%s: %s", yes(s.Ready), s.Message)
	for _, condition := range s.Conditions {
		if unusual[condition.Type] == condition.Status {
			p.row("Note", condition.Message)
		}
	}
	p.fact("Viewers", "%d, with %s of their bytes from peers", s.Viewers, percent(s.OffloadPercent))
	p.fact("Transmitters", "%d ready of %d wanted, at %s each; from %d to %d", c.ReadyTransmitters, c.DesiredTransmitters,
		rate(transmitters.Bandwidth), transmitters.MinReplicas, transmitters.MaxReplicas)
	p.fact("Sized by", "%s. %s", cmp.Or(c.Reason, "Nothing"), s.Explanation)
	p.fact("Peer pods", "%d, at %s each", s.Peers.Replicas, rate(s.spec.Peers.Uplink))
	for _, r := range s.spec.Capacity.Reservations {
		from, until := r.Span()
		if !now.Before(until) {
			continue
		}
		state := "warms up in " + duration.HumanDuration(from.Sub(now))
		if !now.Before(from) {
			state = "in effect for another " + duration.HumanDuration(until.Sub(now))
		}
		p.fact("Reservation", "%s, %d viewers at %s: %s", r.Channel, r.Viewers, r.Start.UTC().Format(time.RFC3339), state)
	}
}

func (s *Swarm) printTerms(p page) {
	c, given := s.Capacity, s.spec.Capacity
	p.row("Downloaders D", c.Downloaders)
	p.row("Uploaders U", c.Uploaders)
	if c.Load != "" {
		p.fact("Load p", "%s (target %s)", c.Load, given.TargetLoad)
		if c.MaxDownloaders == nil {
			p.row("Most downloaders", "unbounded")
		} else {
			p.row("Most downloaders", *c.MaxDownloaders)
		}
	}
	p.row("Prefetch factor f", given.PrefetchFactor)
	p.fact("Upload utilization g", "%s (set to %s)", cmp.Or(c.UploadUtilization, given.UploadUtilization), given.UploadUtilization)
	p.fact("Demand", "%s, of which %s is left to transmitters", rate(c.Demand), rate(c.Deficit))
	p.row("Egress", rate(c.Egress))
	if c.StartupTime != nil {
		p.row("Pod start-up", c.StartupTime.Duration)
	}
	p.fact("Transmitters needed", "model %d, egress %d, trend %d, reservations %d, loops %d",
		c.ModelTransmitters, c.EgressTransmitters, c.TrendTransmitters, c.ReservedTransmitters, c.LoopTransmitters)
}

func (s *Swarm) printChannels(p page) {
	byLive := map[bool][]Channel{}
	for _, c := range s.Channels {
		byLive[c.Live] = append(byLive[c.Live], c)
	}
	printList(p, byLive[false], []any{"CHANNEL", "READY", "VIEWERS", "OFFLOAD", "TITLE", "STATUS"}, func(c Channel) (Summary, int32, []any) {
		return c.Summary, c.Viewers, []any{c.Viewers, percent(c.OffloadPercent), c.Title}
	})
	heading := []any{"LIVE CHANNEL", "READY", "VIEWERS", "OFFLOAD", "TITLE", "NUMBER", "RECORDINGS", "INGEST", "STATUS"}
	printList(p, byLive[true], heading, func(c Channel) (Summary, int32, []any) {
		number := ""
		if c.Number > 0 {
			number = fmt.Sprint(c.Number)
		}
		return c.Summary, c.Viewers, []any{c.Viewers, percent(c.OffloadPercent), c.Title, number, len(c.Recordings), c.IngestURL}
	})
}

// printList shows those that are not ready first, and then those of most weight.
func printList[T any](p page, items []T, heading []any, describe func(T) (summary Summary, weight int32, cells []any)) {
	if len(items) == 0 {
		return
	}
	p.row()
	p.row(heading...)
	for _, item := range slices.SortedStableFunc(slices.Values(items), func(a, b T) int {
		first, firstWeight, _ := describe(a)
		second, secondWeight, _ := describe(b)
		return cmp.Or(cmp.Compare(yes(first.Ready), yes(second.Ready)), cmp.Compare(secondWeight, firstWeight))
	})[:min(len(items), maxRows)] {
		summary, _, cells := describe(item)
		p.row(slices.Concat([]any{summary.Name, yes(summary.Ready)}, cells, []any{summary.Message})...)
	}
	if len(items) > maxRows {
		p.row(fmt.Sprintf("and %d more, which --json lists", len(items)-maxRows))
	}
}

// rate takes an absent one for 0.
func rate(q *resource.Quantity) units.Rate {
	if q == nil {
		return 0
	}
	return units.Rate(q.Value())
}

func yes(is bool) string {
	if is {
		return "yes"
	}
	return "no"
}

func percent(n int32) string { return fmt.Sprintf("%d%%", n) }
