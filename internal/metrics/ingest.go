package metrics

import "github.com/shoalvideo/shoal/internal/stats"

// Ingest adds an ingest's own account. Its channels are those of its command line.
func (r *Registry) Ingest(report func() stats.Ingest) {
	type c = stats.IngestChannel
	each := func(name, help string, read func(c) float64) Metric[stats.Ingest] {
		return Labelled(name, help, []string{"channel"}, func(s stats.Ingest, emit Emit) {
			for _, channel := range s.Channels {
				emit(read(channel), channel.Name)
			}
		})
	}
	r.registry.MustRegister(Table(report,
		each("shoal_ingest_publishing", "1 while a publisher's video is being decoded.", func(c c) float64 { return Flag(c.Publishing) }),
		each("shoal_ingest_publishers_total", "Connections whose video was decoded.", func(c c) float64 { return float64(c.Publishers) }),
		each("shoal_ingest_pull_failures_total", "Attempts to pull the source that failed or ended.", func(c c) float64 { return float64(c.PullFailures) }),
		each("shoal_ingest_failures_total", "Times that encoding or storing failed and started again.", func(c c) float64 { return float64(c.Failures) }),
		each("shoal_ingest_lag_seconds", "How far the encoders' input is behind the clock.", func(c c) float64 { return c.Lag.Seconds() }),
		each("shoal_ingest_pieces_total", "Pieces that were stored.", func(c c) float64 { return float64(c.Pieces) }),
		each("shoal_ingest_queued_pieces", "Pieces that wait for the store.", func(c c) float64 { return float64(c.Queued) }),
		each("shoal_ingest_piece_latency_seconds", "From the latest piece's last decoded frame to its being stored.",
			func(c c) float64 { return c.PieceLatency.Seconds() }),
		Labelled("shoal_ingest_frames_total", "Frames, by what became of them.", []string{"channel", "outcome"}, func(s stats.Ingest, emit Emit) {
			for _, c := range s.Channels {
				for outcome, count := range map[string]int64{"shown": c.Shown, "filler": c.Filler, "early": c.Early, "overloaded": c.Overloaded} {
					emit(float64(count), c.Name, outcome)
				}
			}
		}),
		Labelled("shoal_ingest_refused_total", "Publishers that were turned away.", []string{"reason"}, func(s stats.Ingest, emit Emit) {
			for reason, count := range s.Refused {
				emit(float64(count), reason)
			}
		}),
	))
}
