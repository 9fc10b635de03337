package viewer

import (
	"time"

	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/engine/playback"
)

// LiveReport has the figures that only a live audience has. Each is over the pieces played.
type LiveReport struct {
	// DelaySeconds is the mean time from the ingest to the screen, and DelaySecondsMax the longest.
	DelaySeconds    float64 `json:"delaySeconds"`
	DelaySecondsMax float64 `json:"delaySecondsMax"`
	// LevelMean counts from 1.
	LevelMean float64 `json:"levelMean"`
	// SkippedPieces were passed over to catch up after a stall.
	SkippedPieces int `json:"skippedPieces"`
}

// LiveOutcome puts a live player's figures in the terms of any viewer. The caller adds the traffic.
func LiveOutcome(player *live.Player, now, pieceDuration time.Duration, quality Quality) Outcome {
	o := player.Outcome(now)
	state := playback.Stalled
	switch {
	case !o.Started:
		state = playback.Starting
	case o.Ended:
		state = playback.Ended
	case player.Playing():
		state = playback.Playing
	}
	quality.Bytes = o.Bytes
	return Outcome{
		State: state, Quality: quality, Live: &o,
		Playback: playback.Metrics{Startup: o.Startup, Stalls: o.Stalls, Stalled: o.Stalled, Played: time.Duration(o.Pieces) * pieceDuration},
	}
}

// summarizeLive returns nil if no viewer is live.
func summarizeLive(outcomes []Outcome) (r *LiveReport) {
	var sum live.Outcome
	for _, outcome := range outcomes {
		o := outcome.Live
		if o == nil {
			continue
		}
		sum.Pieces, sum.Missed, sum.Levels = sum.Pieces+o.Pieces, sum.Missed+o.Missed, sum.Levels+o.Levels
		sum.Delays, sum.WorstDelay = sum.Delays+o.Delays, max(sum.WorstDelay, o.WorstDelay)
		pieces := float64(max(1, sum.Pieces))
		r = &LiveReport{sum.Delays.Seconds() / pieces, sum.WorstDelay.Seconds(), float64(sum.Levels) / pieces, sum.Missed}
	}
	return r
}
