package stats

import "time"

// Ingest is an ingest's account of itself. Only its metrics show it.
type Ingest struct {
	Channels []IngestChannel
	// Refused counts the publishers that were turned away, by reason.
	Refused map[string]int64
}

// IngestChannel is one live channel's part.
type IngestChannel struct {
	Name       string
	Publishing bool
	// Publishers counts the connections that were decoded, and Failures the times that encoding or storing started again.
	Publishers, Failures, PullFailures int64

	// Of the publishers' frames, some are left out: those ahead of the clock, and those that the encoders had no time for.
	Shown, Early, Overloaded int64
	Filler                   int64
	// Lag is how far the encoders' input is behind the clock.
	Lag time.Duration

	Pieces, Queued int64
	// PieceLatency is the time from the latest piece's last frame to its being stored.
	PieceLatency time.Duration
}
