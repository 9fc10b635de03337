// Package capacity is the supply and demand model of peer-assisted video from
// Osama Abboud, "Quality Adaptation in Peer-to-Peer Video Streaming". Numbers in
// parentheses are its equations. Any unit of rate will do, if it is used throughout.
package capacity

import (
	"cmp"
	"math"
	"slices"
)

// Model holds the two constants of the model.
type Model struct {
	// PrefetchFactor is f, the download rate over the video's rate.
	PrefetchFactor float64
	// UploadUtilization is g, the share of a downloader's uplink that can be used.
	UploadUtilization float64
}

// Defaults of the thesis.
const (
	DefaultPrefetchFactor    = 1.0
	DefaultUploadUtilization = 0.8
)

// DefaultTargetLoad leaves a fifth of the downloaders' usable uplink in hand.
const DefaultTargetLoad = 0.8

// Demand is the audience of one title. It converts from stats.Demand.
type Demand struct {
	Downloaders    int     // D
	Uploaders      int     // U
	Rate           float64 // r̄
	Uplink         float64 // ū
	UploaderSupply float64 // W
	SeederSupply   float64 // the part of W that is not viewers'
	// Utilization, unless it is 0, is g as measured. UploaderDelivery is then W as measured.
	Utilization, UploaderDelivery float64
	// Live marks a stream that cannot be fetched faster than it is made, so that f is 1.
	Live bool
}

// given is what the uploaders are counted on for.
func (d Demand) given() float64 {
	if d.Utilization > 0 {
		return min(d.UploaderSupply, d.UploaderDelivery)
	}
	return d.UploaderSupply
}

// Class is a group of peers that are alike.
type Class struct {
	Downloaders, Uploaders int
	Rate, Uplink           float64
}

// Combine gives the demand of several classes that watch one title.
func Combine(classes ...Class) Demand {
	var d Demand
	for _, c := range classes {
		d.Downloaders += c.Downloaders
		d.Uploaders += c.Uploaders
		d.Rate += c.Rate * float64(c.Downloaders)
		d.Uplink += c.Uplink * float64(c.Downloaders+c.Uploaders)
		d.UploaderSupply += c.Uplink * float64(c.Uploaders)
	}
	d.Rate /= float64(max(1, d.Downloaders))
	d.Uplink /= float64(max(1, d.Downloaders+d.Uploaders))
	return d
}

// Consumed is the rate at which the downloaders fetch.
func (m Model) Consumed(d Demand) float64 {
	if d.Live {
		return float64(d.Downloaders) * d.Rate
	}
	return float64(d.Downloaders) * m.PrefetchFactor * d.Rate
}

// Usable is the rate that the downloaders give at a load of 1.
func (m Model) Usable(d Demand) float64 {
	return float64(d.Downloaders) * cmp.Or(d.Utilization, m.UploadUtilization) * d.Uplink
}

// Shortfall is what a title lacks at the given load before servers help. It is negative when supply is spare.
func (m Model) Shortfall(load float64, d Demand) float64 {
	return m.Consumed(d) - load*m.Usable(d) - d.given()
}

// Deficit is the rate that servers must supply to hold the titles at the given load.
// One title's spare uplink cannot serve another.
func (m Model) Deficit(load float64, titles ...Demand) float64 {
	var sum float64
	for _, d := range titles {
		sum += max(0, m.Shortfall(load, d))
	}
	return sum
}

// Servers returns how many servers of the given bandwidth supply a rate (6.9), at least 1.
func Servers(rate, bandwidth float64) int {
	// Rounding error must not turn an exact fit into one server more.
	const slack = 1e-9
	return int(min(max(1, math.Ceil(rate/bandwidth-slack)), math.MaxInt32))
}

// RawLoad is p (4.7), not clamped: the load at which the titles' deficits use up the
// servers' supply. If no load would do, because peers have no uplink, it is 1.
func (m Model) RawLoad(serverSupply float64, titles ...Demand) float64 {
	// Above its break-even load a title needs no server, so the sum of the deficits is
	// linear between break-even points. Walk down them until the supply is used up.
	var sharing []Demand
	for _, d := range titles {
		if m.Usable(d) > 0 {
			sharing = append(sharing, d)
		} else {
			serverSupply -= m.Deficit(0, d)
		}
	}
	if serverSupply < 0 {
		return 1
	}
	breakEven := func(d Demand) float64 { return m.Shortfall(0, d) / m.Usable(d) }
	slices.SortFunc(sharing, func(a, b Demand) int { return cmp.Compare(breakEven(b), breakEven(a)) })

	var load, shortfall, usable float64
	for i, d := range sharing {
		if i > 0 && load >= breakEven(d) {
			break
		}
		shortfall += m.Shortfall(0, d)
		usable += m.Usable(d)
		load = (shortfall - serverSupply) / usable
	}
	return load
}

// Load is p, clamped to 0..1.
func (m Model) Load(serverSupply float64, titles ...Demand) float64 {
	return min(max(m.RawLoad(serverSupply, titles...), 0), 1)
}

// MaxDownloaders is D_max (4.2): the audience, shared among the titles as it is now,
// at which the load reaches 1. It is +Inf if every new downloader brings what it takes.
func (m Model) MaxDownloaders(serverSupply float64, titles ...Demand) float64 {
	drain := func(d Demand) float64 { return m.Consumed(d) - m.Usable(d) }
	downloaders := 0
	var draining []Demand
	for _, d := range titles {
		downloaders += d.Downloaders
		if drain(d) > 0 {
			draining = append(draining, d)
		}
	}
	if len(draining) == 0 {
		return math.Inf(1)
	}
	// A title needs servers once its audience has grown enough to use up its uploaders.
	selfSufficient := func(d Demand) float64 { return d.given() / drain(d) }
	slices.SortFunc(draining, func(a, b Demand) int { return cmp.Compare(selfSufficient(a), selfSufficient(b)) })

	var growth, drained float64
	supply := serverSupply
	for i, d := range draining {
		if i > 0 && growth <= selfSufficient(d) {
			break
		}
		supply += d.given()
		drained += drain(d)
		growth = supply / drained
	}
	return growth * float64(downloaders)
}
