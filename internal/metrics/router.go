package metrics

import "github.com/shoalvideo/shoal/internal/stats"

// Router adds a router's own account.
func (r *Registry) Router(report func() stats.Router) {
	type s = stats.Router
	r.registry.MustRegister(Table(report,
		single("shoal_router_congested", "1 while the site's link is congested.", func(s s) float64 { return Flag(s.Congested) }),
		single("shoal_router_block_requests_total", "Requests for blocks that were met.", func(s s) int64 { return s.Requests }),
		single("shoal_router_declined_total", "Requests that were declined, since the block would have come too late.", func(s s) int64 { return s.Declined }),
		single("shoal_router_block_fetches_total", "Blocks that were fetched from a transmitter.", func(s s) int64 { return s.Fetches }),
		single("shoal_router_served_bytes_total", "What was served to the site.", func(s s) int64 { return s.BytesServed }),
		single("shoal_router_fetched_bytes_total", "What was fetched over the site's link.", func(s s) int64 { return s.BytesFetched }),
		single("shoal_router_neighbor_hits_total", "Blocks that viewers got through the mesh.", func(s s) int64 { return s.Mesh.NeighborHits }),
		single("shoal_router_peer_hits_total", "Blocks that were borrowed from the site's viewers.", func(s s) int64 { return s.Mesh.PeerHits }),
		single("shoal_router_preloaded_bytes_total", "What was fetched over the site's link for replicas.", func(s s) int64 { return s.Mesh.BytesPreloaded }),
		single("shoal_router_mesh_received_bytes_total", "What came from neighbours.", func(s s) int64 { return s.Mesh.BytesFromNeighbors }),
		single("shoal_router_mesh_sent_bytes_total", "What went to neighbours.", func(s s) int64 { return s.Mesh.BytesToNeighbors }),
		single("shoal_router_unreachable_neighbors", "Neighbours that do not answer.", func(s s) int64 { return int64(len(s.Mesh.Unreachable)) }),
		single("shoal_router_cached_blocks", "Blocks in the cache.", func(s s) int64 { return s.CachedBlocks }),
	))
}
