package metrics

import "github.com/shoalvideo/shoal/internal/stats"

// Transmitter adds a transmitter's own account.
func (r *Registry) Transmitter(account func() stats.Serving) {
	type s = stats.Serving
	r.registry.MustRegister(Table(account,
		single("shoal_transmitter_draining", "1 once the transmitter is leaving.", func(s s) float64 { return Flag(s.Draining) }),
		single("shoal_transmitter_bandwidth_bytes_per_second", "The cap u_S.", func(s s) float64 { return Bytes(s.Bandwidth) }),
		Labelled("shoal_transmitter_sent_bytes_total", "Response bodies that passed the cap.", []string{"content"}, func(s s, emit Emit) {
			emit(float64(s.BlockBytes), "blocks")
			emit(float64(s.HLSBytes), "hls")
			emit(float64(s.TotalBytes-s.BlockBytes-s.HLSBytes), "other")
		}),
		single("shoal_transmitter_cached_bytes", "What the cache holds.", func(s s) int64 { return s.CachedBytes }),
		single("shoal_transmitter_cache_size_bytes", "The most that the cache holds.", func(s s) int64 { return s.CacheSize }),
		single("shoal_transmitter_waiting_reads", "Reads of the store that wait for their turn.", func(s s) int { return s.WaitingReads }),
		single("shoal_transmitter_tracker_connections", "Viewers' connections to trackers that pass through.", func(s s) int { return s.Sockets }),
		single("shoal_transmitter_push_connections", "Viewers that are being pushed a live stream.", func(s s) int64 { return s.PushReceivers }),
		single("shoal_transmitter_push_refusals_total", "Viewers that were turned away from the push.", func(s s) int64 { return s.PushRefusals }),
		single("shoal_transmitter_pushed_bytes_total", "Blocks that were pushed.", func(s s) int64 { return s.PushedBytes }),
		premieres(func(s s) (int, int) { return s.Premieres, s.Preloaded }),
	))
}

// Seeder adds a peer pod's own account.
func (r *Registry) Seeder(account func() stats.Seeder) {
	type s = stats.Seeder
	r.registry.MustRegister(Table(account,
		single("shoal_peer_uplink_bytes_per_second", "The cap on what is uploaded.", func(s s) float64 { return Bytes(s.Uplink) }),
		Labelled("shoal_peer_titles", "Titles that are held.", []string{"state"}, func(s s, emit Emit) {
			emit(float64(s.Titles-s.Complete), "loading")
			emit(float64(s.Complete), "loaded")
		}),
		single("shoal_peer_fetched_bytes_total", "Blocks that came from transmitters.", func(s s) int64 { return s.BytesFetched }),
		single("shoal_peer_uploaded_bytes_total", "Blocks that were sent to viewers.", func(s s) int64 { return s.BytesUploaded }),
		premieres(func(s s) (int, int) { return s.Premieres, s.Preloaded }),
	))
}

func premieres[R any](read func(R) (all, loaded int)) Metric[R] {
	return Labelled("shoal_premieres", "Channels with a reservation in effect.", []string{"state"}, func(report R, emit Emit) {
		all, loaded := read(report)
		emit(float64(all-loaded), "loading")
		emit(float64(loaded), "loaded")
	})
}
