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
	// the rest came from the cache or joined a fetch that was under way.
	Requests int64 `json:"requests"`
	Fetches  int64 `json:"fetches"`
	// Declined counts the requests that were turned down because the block would have come too late.
	Declined     int64 `json:"declined"`
	BytesServed  int64 `json:"bytesServed"`
	BytesFetched int64 `json:"bytesFetched"`
	CachedBlocks int64 `json:"cachedBlocks"`
}
