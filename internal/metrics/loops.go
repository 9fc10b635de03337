package metrics

import "github.com/shoalvideo/shoal/internal/loops"

// Loops adds the account of what a transmitter sends by multicast.
func (r *Registry) Loops(account func() loops.StationAccount) {
	type s = loops.StationAccount
	r.registry.MustRegister(Table(account,
		Labelled("shoal_transmitter_loops", "Multicast loops that this transmitter owns.", []string{"state"}, func(s s, emit Emit) {
			emit(float64(s.Sending), "sending")
			emit(float64(s.Refused), "refused")
		}),
		single("shoal_transmitter_looped_bytes_total", "Datagrams that were sent, parity included.", func(s s) int64 { return s.SentBytes }),
		single("shoal_transmitter_loop_missed_blocks_total", "Blocks that were not sent in their slot.", func(s s) int64 { return s.MissedBlocks }),
	))
}

// Airings adds the account of the loops that a router streams.
func (r *Registry) Airings(account func() loops.RelayAccount) {
	type s = loops.RelayAccount
	r.registry.MustRegister(Table(account,
		single("shoal_router_loop_listeners", "Streams of loops that are open.", func(s s) int64 { return s.Listeners }),
		single("shoal_router_looped_bytes_total", "Blocks that were sent in those streams.", func(s s) int64 { return s.SentBytes }),
		single("shoal_router_loop_missed_blocks_total", "Blocks that a listener was not sent in their slot.", func(s s) int64 { return s.MissedBlocks }),
	))
}
