package stats

// Router is what a router tells the trackers every few seconds.
type Router struct {
	Name string `json:"name"`
	// URL is the base URL at which viewers reach the router.
	URL string `json:"url"`
	// Subnets are CIDR prefixes. Swarm leaves them out.
	Subnets   []string `json:"subnets,omitempty"`
	Congested bool     `json:"congested"`
	// Requests counts the requests for blocks that were met. Fetches counts those fetched from a transmitter;
	// the rest came from the cache, the mesh or the site's peers, or joined a fetch that was under way.
	Requests int64 `json:"requests"`
	Fetches  int64 `json:"fetches"`
	// Declined counts the requests that were turned down because the block would have come too late.
	Declined     int64 `json:"declined"`
	BytesServed  int64 `json:"bytesServed"`
	BytesFetched int64 `json:"bytesFetched"`
	CachedBlocks int64 `json:"cachedBlocks"`
	Mesh         Mesh  `json:"mesh,omitzero"`
}

// Mesh is a router's account of its work with neighbours and with its site's peers.
type Mesh struct {
	// NeighborHits and PeerHits count the blocks that its viewers' requests got from there.
	NeighborHits int64 `json:"neighborHits"`
	PeerHits     int64 `json:"peerHits"`
	// BytesFromNeighbors and BytesToNeighbors include replicas, and blocks that only passed through.
	BytesFromNeighbors int64 `json:"bytesFromNeighbors"`
	BytesToNeighbors   int64 `json:"bytesToNeighbors"`
	// BytesPreloaded is the part of Router.BytesFetched that no viewer asked for.
	BytesPreloaded int64 `json:"bytesPreloaded"`
	// Unreachable names the neighbours that do not answer.
	Unreachable []string `json:"unreachable,omitempty"`

	// Shares is the SharesID of its plan. Held has, for each of those shares, a bit for each part that is whole on disk.
	Shares string   `json:"shares,omitempty"`
	Held   []uint32 `json:"held,omitempty"`
	// Problem says why the rest is not, if that is more than a matter of time.
	Problem string `json:"problem,omitempty"`
}
