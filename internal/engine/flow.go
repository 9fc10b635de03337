package engine

import (
	"math"
	"time"

	"github.com/shoalvideo/shoal/internal/wire"
)

// A flow is measured over no less than a piece, or it would show single blocks.
const minFlowSpan = 2 * time.Second

// FlowMeter turns the counters into rates, from one report to the next.
type FlowMeter struct {
	since  time.Duration
	before Counters
	latest wire.Flow
}

// NewFlowMeter returns a meter for counters that are at zero.
func NewFlowMeter(now time.Duration) FlowMeter { return FlowMeter{since: now} }

// Read returns the rates since the last reading that was long enough ago.
func (m *FlowMeter) Read(now time.Duration, counters Counters) wire.Flow {
	if span := now - m.since; span >= minFlowSpan {
		rate := func(bytes int64) float64 { return min(math.Round(8*float64(bytes)/span.Seconds()), wire.MaxUplink) }
		m.latest = wire.Flow{
			FromPeers:   rate(counters.FromPeers - m.before.FromPeers),
			FromServers: rate(counters.FromServers - m.before.FromServers),
			Uploaded:    rate(counters.Uploaded - m.before.Uploaded),
		}
		m.since, m.before = now, counters
	}
	return m.latest
}

// TransferTime is how long so many bytes take at a rate in bit/s.
func TransferTime(bytes int, rate float64) time.Duration {
	if bytes == 0 {
		return 0
	}
	return time.Duration(min(float64(bytes)*8/rate, time.Hour.Seconds()) * float64(time.Second))
}
