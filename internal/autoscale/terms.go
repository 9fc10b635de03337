package autoscale

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/capacity"
	"github.com/shoalvideo/shoal/internal/meter"
	"github.com/shoalvideo/shoal/internal/stats"
)

const (
	// egressTarget is the share of its cap that a transmitter should send.
	egressTarget = 0.85
	burstShare   = 0.1
	// boundless stands for any larger rate, so that differences of rates stay numbers.
	boundless = 1e30
	// reportAge is how far a decision lags behind the audience: half an announce, and a look.
	reportAge = 2500*time.Millisecond + Interval
	// trial is how long transmitters that came on a guess serve before they are judged: the span of a measure of egress.
	trial = meter.Window
	// minSample downloaders show what a reserved audience will be like.
	minSample = 10
)

// Reservation is an audience that is expected.
type Reservation struct {
	Channel     string
	From, Until time.Time
	Viewers     int
}

// titles is the demand of each channel, by name.
type titles map[string]capacity.Demand

// deficit sums in a fixed order, so that the same report always gives the same result.
func (p Policy) deficit(ts titles) (sum float64) {
	for _, name := range slices.Sorted(maps.Keys(ts)) {
		sum += p.Model.Deficit(p.TargetLoad, ts[name])
	}
	return min(sum, boundless)
}

func (p Policy) servers(ts titles) int { return capacity.Servers(p.deficit(ts), p.Bandwidth) }

// assess works out the terms and the need. It also returns the part of the need that is no guess.
// Missing data counts as a need for the current size, so the scale-down delay starts again.
func (s *Scaler) assess(now time.Time, p Policy, current int, report *stats.Swarm) (d Decision, seen int) {
	present := p.believed(report)
	known := report != nil && !math.IsNaN(p.deficit(present)+report.Transmitters.Egress)
	if !known {
		present = nil
	}
	if !known || !report.Complete {
		// Viewers who are counted again would look like a crowd.
		s.trend = trend{}
	}
	if reserved := p.reserved(now, present); reserved != nil {
		d.Reserved = p.servers(reserved)
	}
	seen = d.Reserved
	if known {
		sending := report.Transmitters
		p.describe(&d.Terms, report, present)
		d.Deficit = s.steadyDeficit(now, p, present, sending.Full())
		d.Model = capacity.Servers(d.Deficit, p.Bandwidth)
		egress := steady(sending.Egress, s.egress.mean(now, sending.Egress))
		d.EgressFloor = capacity.Servers(egress, egressTarget*p.Bandwidth)
		seen = max(seen, d.EgressFloor)
		if sending.Full() {
			// Egress stops at the cap, so nothing tells how large the audience is that the model does not see.
			unseen := max(0, sending.Bandwidth-d.Deficit)
			d.EgressFloor = max(d.EgressFloor, sending.Ready+capacity.Servers(unseen, p.Bandwidth))
		} else {
			// In a shortage peers have little to pass on, so the model's count is then a guess too.
			seen = max(seen, d.Model)
		}
		if report.Complete {
			if ahead := s.trend.project(now, present, p.Startup+reportAge); ahead != nil {
				more := p.deficit(ahead) - p.deficit(present)
				d.Trend = max(p.servers(ahead), capacity.Servers(egress+more, egressTarget*p.Bandwidth))
			}
		}
	}

	d.Needed, d.Driver = d.Model, Model
	for _, term := range []struct {
		count  int
		reason Reason
	}{{d.EgressFloor, Egress}, {d.Trend, Trend}, {d.Reserved, Reserved}} {
		if term.count > d.Needed {
			d.Needed, d.Driver = term.count, term.reason
		}
	}
	// What is known without a whole report is a lower bound: enough to grow on, but not to shrink on.
	if !known || !report.Complete {
		seen = max(seen, current)
		if d.Needed <= current {
			d.Needed, d.Driver = current, IncompleteData
			if !known {
				d.Driver = NoData
			}
		}
	}
	return d, seen
}

// steady takes the top off a measure that is above its recent mean: a small burst is what headroom is for.
func steady(latest, mean float64) float64 { return min(latest, max(mean, (1-burstShare)*latest)) }

// steadyDeficit steadies the part of the deficit that comes from measuring peers. What follows from their number counts at once.
func (s *Scaler) steadyDeficit(now time.Time, p Policy, present titles, full bool) float64 {
	claims := titles{}
	for name, title := range present {
		title.Utilization = 0
		claims[name] = title
	}
	measured, claimed := p.deficit(present), p.deficit(claims)
	if full {
		return measured
	}
	return steady(measured, claimed+max(0, s.correction.mean(now, measured-claimed)))
}

func (p Policy) describe(terms *Terms, report *stats.Swarm, present titles) {
	var uplink, usable float64
	for _, channel := range report.Channels {
		title := present[channel.Name]
		terms.Demand += p.Model.Consumed(title)
		uplink, usable = uplink+float64(title.Downloaders)*title.Uplink, usable+p.Model.Usable(title)
	}
	if terms.Utilization = p.Model.UploadUtilization; uplink > 0 {
		terms.Utilization = usable / uplink
	}
}

// believed takes a report's demand, less what the Swarm's own facts rule out.
func (p Policy) believed(report *stats.Swarm) titles {
	if report == nil {
		return nil
	}
	ts := make(titles, len(report.Channels))
	excess := -p.SeederSupply
	for _, channel := range report.Channels {
		excess += channel.SeederSupply
	}
	// The boldest claims to be a seeder are doubted first.
	for _, channel := range slices.SortedStableFunc(slices.Values(report.Channels), func(a, b stats.Channel) int {
		return cmp.Compare(b.SeederSupply, a.SeederSupply)
	}) {
		title := capacity.Demand(channel.Demand)
		if top := p.TopRates[channel.Name]; top > 0 {
			title.Rate = min(title.Rate, top)
		}
		doubted := max(0, min(excess, title.SeederSupply))
		excess, title.SeederSupply, title.UploaderSupply = excess-doubted, title.SeederSupply-doubted, title.UploaderSupply-doubted
		ts[channel.Name] = title
	}
	return ts
}

// reserved returns the demand with the expected audiences in it, or nil if no reservation holds.
func (p Policy) reserved(now time.Time, present titles) titles {
	expected := map[string]int{}
	for _, r := range p.Reservations {
		if !now.Before(r.From.Add(-p.Startup)) && now.Before(r.Until) && p.TopRates[r.Channel] > 0 {
			expected[r.Channel] += r.Viewers
		}
	}
	if len(expected) == 0 {
		return nil
	}
	ts := titles{}
	maps.Copy(ts, present)
	for name, viewers := range expected {
		title := ts[name]
		// A few early viewers who could pass the title on say nothing of what a crowd will give.
		if title.Downloaders < max(minSample, viewers/2) {
			title = capacity.Demand{Downloaders: title.Downloaders, Rate: p.TopRates[name], UploaderSupply: title.SeederSupply}
		}
		title.Downloaders = max(title.Downloaders, viewers)
		ts[name] = title
	}
	return ts
}
