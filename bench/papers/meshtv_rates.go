package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/sim/livesim"
	"github.com/shoalvideo/shoal/internal/sim/scenario"
)

const (
	// Rates are means over rateSpan, of the peers that have been there for settledAge.
	rateSpan, settledAge = 10 * time.Second, time.Minute

	// One run adapts, loses half its peers, recovers, and then has churn among the rest.
	adaptedAt   = 120 * time.Second
	recoveredAt = adaptedAt + 30*time.Second + rateSpan
	churnedAt   = recoveredAt + 100*time.Second
	// A fixed mesh has nothing to wait for but its buffers.
	chainsawAt = settledAge + rateSpan
)

// reading is the audience over one rateSpan. Rates are in kbit/s, with headers and control traffic unless they are media's.
type reading struct {
	download, media, control sample
	// upload and degree are by class.
	upload, degree [4]sample
}

// gauge takes a reading every rateSpan.
type gauge struct {
	before   map[*livesim.Viewer]totals
	readings map[time.Duration]*reading
}

type totals struct{ received, media, control, sent int64 }

func (g *gauge) observe(now time.Duration, viewers []*livesim.Viewer) {
	if now%rateSpan != 0 {
		return
	}
	r, current := new(reading), map[*livesim.Viewer]totals{}
	rate := func(bytes int64) float64 { return 8 * float64(bytes) / 1000 / rateSpan.Seconds() }
	for _, v := range viewers {
		counters := v.Engine.Counters()
		t, before := totals{v.Received, counters.FromPeers + counters.FromServers, v.Control, v.Sent}, g.before[v]
		if current[v] = t; now-v.Joined < settledAge {
			continue
		}
		class := v.Class % len(meshTVClasses)
		r.download, r.media = append(r.download, rate(t.received-before.received)), append(r.media, rate(t.media-before.media))
		r.control = append(r.control, rate(t.control-before.control))
		r.upload[class] = append(r.upload[class], rate(t.sent-before.sent))
		r.degree[class] = append(r.degree[class], float64(v.Engine.Receivers()))
	}
	g.before, g.readings[now] = current, r
}

// addRateRun adds a run of the thesis's first scenario: one description, at more than the uplinks can carry, and no downlink limit.
func addRateRun(l *lab, config live.Config, length time.Duration) map[time.Duration]*reading {
	var staying, leaving []scenario.LiveClass
	for _, c := range meshTVClasses {
		c.downlink = 0
		count := c.of(l.peers)
		stays, leaves := c.viewers(count-count/2), c.viewers(count/2)
		stays.Churn, leaves.LeaveAt = &scenario.Churn{MedianStay: 5 * time.Minute, Start: recoveredAt}, adaptedAt+time.Millisecond
		staying, leaving = append(staying, stays), append(leaving, leaves)
	}
	g := &gauge{readings: map[time.Duration]*reading{}}
	trial := thesisTrial(config, meshTVSource(1), meshTVTransmitter, length, slices.Concat(staying, leaving))
	trial.Observe = g.observe
	l.addLive(trial)
	return g.readings
}

func meshRates(l *lab) []func() finding {
	fixed := meshTVConfig()
	fixed.Order, fixed.Adaptation = live.Random, live.Static
	r := rateRuns{peers: l.peers, meshTV: addRateRun(l, meshTVConfig(), churnedAt), chainsaw: addRateRun(l, fixed, chainsawAt)}
	return []func() finding{r.download, r.degrees, r.crash, r.churn}
}

type rateRuns struct {
	peers            int
	meshTV, chainsaw map[time.Duration]*reading
}

func figure(what, published string, value float64) row { return row{what, published, sample{value}} }

func (r rateRuns) download() finding {
	mesh, fixed := r.meshTV[adaptedAt], r.chainsaw[chainsawAt]
	return finding{
		claim: fmt.Sprintf("Peers download within 5%% of the 1,179 kbit/s bound, and Chainsaw's within 15%% of 765 (%d peers)", r.peers),
		rows: []row{
			figure("mean kbit/s", "near 1179", mesh.download.mean()), figure("its standard deviation", "55", mesh.download.deviation()),
			figure("mean kbit/s of media alone", "", mesh.media.mean()),
			figure("control traffic, percent of media", fmt.Sprintf("%.0f", 100*controlOverhead(live.ThesisConfig().Senders)), 100*mesh.control.mean()/mesh.media.mean()),
			figure("class A's upload", "nearly 5000", mesh.upload[0].mean()),
			figure("Chainsaw: mean kbit/s", "765", fixed.download.mean()), figure("Chainsaw: standard deviation", "220", fixed.download.deviation()),
			figure("Chainsaw: class A's upload", "2000", fixed.upload[0].mean()),
		},
		reproduced: near(mesh.download.mean(), meanUplink(), 0.05) && near(fixed.download.mean(), 765, 0.15),
	}
}

func (r rateRuns) degrees() finding {
	f := finding{claim: fmt.Sprintf("Out-degrees follow the uplinks, to within 15%% or a quarter of a link (%d peers)", r.peers), reproduced: true}
	for i, c := range meshTVClasses {
		ideal, degree := idealDegree(c.uplink, r.peers, live.ThesisConfig().Senders), r.meshTV[adaptedAt].degree[i].mean()
		f.rows = append(f.rows, figure("receivers of class "+c.name, []string{"42.4", "8.5", "3.3", "1.1"}[i], degree))
		f.reproduced = f.reproduced && near(degree, ideal, max(0.15, 0.25/ideal))
	}
	return f
}

// change is that of the mean download rate, in percent.
func (r rateRuns) change(to *reading) float64 {
	return 100 * (to.download.mean()/r.meshTV[adaptedAt].download.mean() - 1)
}

func (r rateRuns) crash() finding {
	first, next, last := r.meshTV[adaptedAt+rateSpan], r.meshTV[adaptedAt+2*rateSpan], r.meshTV[recoveredAt]
	return finding{
		claim: fmt.Sprintf("When half the peers go, the mean rate is within 5%% after 10 s, and within 2%% after 30 s (%d peers)", r.peers),
		rows: []row{
			figure("percent change, first 10 s", "", r.change(first)), figure("percent change, after 10 s", "-1.4", r.change(next)),
			figure("lowest kbit/s, after 10 s", "800", slices.Min(next.download)), figure("highest kbit/s, after 10 s", "1600", slices.Max(next.download)),
			figure("percent change, after 30 s", "recovered", r.change(last)),
		},
		reproduced: r.change(next) > -5 && r.change(last) > -2,
	}
}

func (r rateRuns) churn() finding {
	var churned reading
	for at := recoveredAt + settledAge; at <= churnedAt; at += rateSpan {
		churned.download = append(churned.download, r.meshTV[at].download...)
	}
	return finding{
		claim: fmt.Sprintf("With a median stay of 5 minutes, the mean rate falls by under 8%% (%d peers)", r.peers/2),
		rows: []row{
			figure("percent change", "-5.5", r.change(&churned)), figure("standard deviation, kbit/s", "117", churned.download.deviation()),
		},
		reproduced: r.change(&churned) > -8,
	}
}
