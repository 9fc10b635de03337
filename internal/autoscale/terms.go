package autoscale

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/capacity"
	"github.com/shoalvideo/shoal/internal/stats"
)

const (
	// egressTarget is the share of its cap that a transmitter should send.
	egressTarget = 0.85
	// burstShare of a measure that is above its mean is left to the headroom.
	burstShare = 0.1
	// boundless stands for any larger rate, so that differences of rates stay numbers.
	boundless = 1e30
	// reportAge is how far a decision lags behind the audience: half an announce, and a look.
	reportAge = 2500*time.Millisecond + Interval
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

// situation is a report, as far as it can be used.
type situation struct {
	titles
	// egress has had the top taken off any burst.
	egress float64
	// viewers counts those of every mode, for the Broadcast channels.
	viewers map[string]int
}

// deficit sums in a fixed order, so that the same report always gives the same result.
func (p Policy) deficit(ts titles) (sum float64) {
	for _, name := range slices.Sorted(maps.Keys(ts)) {
		sum += p.Model.Deficit(p.TargetLoad, ts[name])
	}
	return min(sum+p.MulticastRate(), boundless)
}

func (p Policy) floor(egress float64) int { return capacity.Servers(egress, egressTarget*p.Bandwidth) }

// foresee is the count for an audience that has yet to come, on top of whatever else is being sent.
func (p Policy) foresee(present situation, future titles) int {
	deficit := p.deficit(future)
	more := max(0, deficit-p.deficit(present.titles))
	return capacity.Servers(max(deficit, present.egress/egressTarget+more), p.Bandwidth)
}

// assess works out the terms. It also returns the largest count among them that is no guess.
func (s *Scaler) assess(now time.Time, p Policy, report *stats.Swarm) (terms Terms, certain int) {
	var present situation
	if report != nil {
		present, p.Routers = p.situationOf(report), max(p.Routers, len(report.Routers))
	}
	if terms.Reported = report != nil && !math.IsNaN(p.deficit(present.titles)+present.egress); !terms.Reported {
		present = situation{}
	} else {
		present.egress = steady(present.egress, s.egress.mean(now, present.egress))
		certain = s.measure(now, p, present, report.Transmitters, &terms)
		if ahead := s.trend.project(now, present.titles, p.Startup+reportAge); ahead != nil {
			terms.Trend = p.foresee(present, ahead)
		}
		if report.Complete {
			// Viewers who were only missing would later look like a crowd.
			s.trend.record(now, present.titles)
		}
	}
	if reserved := p.reserved(now, present); reserved != nil {
		terms.Reserved = p.foresee(present, reserved)
	}
	terms.Loops = p.LoopSenders()
	return terms, max(certain, terms.Reserved, terms.Loops)
}

// measure fills in the terms of the audience that is there, and returns the count that is no guess.
func (s *Scaler) measure(now time.Time, p Policy, present situation, sending stats.Transmitters, terms *Terms) int {
	var uplink, usable float64
	for _, name := range slices.Sorted(maps.Keys(present.titles)) {
		title := present.titles[name]
		terms.Demand += p.Model.Consumed(title)
		uplink, usable = uplink+float64(title.Downloaders)*title.Uplink, usable+p.Model.Usable(title)
	}
	if terms.Utilization = p.Model.UploadUtilization; uplink > 0 {
		terms.Utilization = usable / uplink
	}
	floor := p.floor(present.egress)
	if sending.Full() {
		// Peers have little to pass on in a shortage, so the model's count is a guess. And egress stops
		// at the cap, so nothing tells how large the audience is that the model does not see.
		terms.Deficit = p.deficit(present.titles)
		terms.Model = capacity.Servers(terms.Deficit, p.Bandwidth)
		terms.EgressFloor = max(floor, sending.Ready+capacity.Servers(sending.Bandwidth-terms.Deficit, p.Bandwidth))
		return floor
	}
	terms.Deficit = s.steadyDeficit(now, p, present.titles)
	terms.Model, terms.EgressFloor = capacity.Servers(terms.Deficit, p.Bandwidth), floor
	return max(terms.Model, floor)
}

// steady takes the top off a measure that is above its recent mean.
func steady(latest, mean float64) float64 { return min(latest, max(mean, (1-burstShare)*latest)) }

// steadyDeficit steadies the part of the deficit that comes from measuring peers. What follows from their number counts at once.
func (s *Scaler) steadyDeficit(now time.Time, p Policy, present titles) float64 {
	claims := titles{}
	for name, title := range present {
		title.Utilization = 0
		claims[name] = title
	}
	measured, claimed := p.deficit(present), p.deficit(claims)
	return steady(measured, claimed+max(0, s.correction.mean(now, measured-claimed)))
}

func (p Policy) situationOf(report *stats.Swarm) situation {
	list := make([]capacity.Demand, len(report.Channels))
	for i, channel := range report.Channels {
		list[i] = capacity.Demand(channel.Demand)
	}
	capacity.Doubt(list)
	s := situation{titles: make(titles, len(list)), egress: report.Transmitters.Egress, viewers: map[string]int{}}
	for i, channel := range report.Channels {
		if list[i].Downloaders > 0 {
			s.titles[channel.Name] = p.paced(channel.Name, list[i])
		}
		if _, looped := p.Loops[channel.Name]; looped {
			s.viewers[channel.Name] = channel.Viewers
		}
	}
	return s
}

// reserved returns the demand with the expected audiences in it, or nil if no reservation holds.
func (p Policy) reserved(now time.Time, present situation) titles {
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
	maps.Copy(ts, present.titles)
	for name, viewers := range expected {
		if p.carries(name) {
			// No channel's name has a slash.
			ts[name], ts[name+"/routers"] = p.reservedLoops(name, viewers, present)
			continue
		}
		title := ts[name]
		// A few early viewers who could pass the title on say nothing of what a crowd will give.
		if title.Downloaders < max(minSample, viewers/2) {
			title = capacity.Demand{Downloaders: title.Downloaders, Rate: p.TopRates[name], Live: title.Live || p.Live[name]}
		}
		title.Downloaders = max(title.Downloaders, viewers)
		ts[name] = p.paced(name, title)
	}
	return ts
}
