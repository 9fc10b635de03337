package stats

// Serving is what a transmitter knows of itself beyond what it tells the trackers.
type Serving struct {
	Transmitter
	// TotalBytes counts all that passed the cap.
	TotalBytes             int64
	CachedBytes, CacheSize int64
	// WaitingReads are reads of the store that wait for their turn.
	WaitingReads int
	// Sockets are the viewers' connections to trackers that pass through.
	Sockets int
	// PushReceivers are being pushed a live stream, and PushRefusals were turned away. PushedBytes is a part of BlockBytes.
	PushReceivers, PushRefusals, PushedBytes int64
	// Premieres are the reserved channels, and Preloaded those whose start is in the cache.
	Premieres, Preloaded int
}

// Seeder is a peer pod's own account.
type Seeder struct {
	Uplink float64
	// Titles are held or being fetched. Complete are those that are held whole.
	Titles, Complete int
	// Premieres are the reserved channels, and Preloaded those that are held whole.
	Premieres, Preloaded        int
	BytesFetched, BytesUploaded int64
}
