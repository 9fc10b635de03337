package broadcast

import "time"

// Scope says which chunks an advert lists.
type Scope int

// Scopes. A chunk is injected once it is whole, and first-class if it is among the best that fit the buffer.
const (
	Injected Scope = iota
	FirstClass
	InjectedFirstClass
	All
)

// Config sets up an Engine. Start from DefaultConfig.
type Config struct {
	// Seed fixes every random choice.
	Seed uint64
	// Uplink is in bit/s. At 0 the peer shares nothing.
	Uplink float64
	// Buffer is playing time. CacheSize, in bytes, shortens it if it would take more.
	Buffer    time.Duration
	CacheSize int64

	// Loaders is how many loops are taken at once. PeerQuotas is what a peer is expected to send at, until
	// it is seen to, in loops' worth. At 0 nothing is asked of peers.
	Loaders, PeerQuotas int
	// Join is the time that tuning in may take, and Linger how late the end of a transmission may come.
	Join, Linger time.Duration
	// EarlierFinisher lets a peer keep a chunk that it will finish before an airing would. In the thesis the airing always wins.
	EarlierFinisher bool
	// Margin, unless it is 0, holds back a start or a seek until the loops will bring every chunk so long before its turn.
	Margin time.Duration
	// Rescue is how long before its turn a block that no airing will bring in time is taken from a server. At 0 none is.
	Rescue time.Duration

	Scope Scope
	// MaxAdverts is how many are kept for a chunk. AdvertPeriod is the longest between two of a peer's own; at 0, a slot and a second.
	MaxAdverts   int
	AdvertPeriod time.Duration
	// Eager also advertises to each new link, and on each injection.
	Eager bool
	// QueueLength is how many uploads may wait behind the one that runs.
	QueueLength int

	// Multicast sends a chunk once to all who wait for it, JoinGap after its turn has come. JoinInGap admits more until then.
	Multicast, JoinInGap bool
	JoinGap              time.Duration

	// MaxDialed bounds the links that the peer opens, and MaxLinks all of them.
	MaxDialed, MaxLinks int
}

// DefaultConfig suits a real viewer.
func DefaultConfig() Config {
	return Config{
		Uplink: 10e6, Buffer: 4 * time.Minute, CacheSize: 256 << 20,
		Loaders: Loaders, PeerQuotas: 3, Join: 250 * time.Millisecond, Linger: 750 * time.Millisecond, EarlierFinisher: true,
		Margin: 1500 * time.Millisecond, Rescue: 2 * time.Second,
		MaxAdverts: 5, Eager: true, QueueLength: 1,
		JoinInGap: true, JoinGap: 250 * time.Millisecond,
		MaxDialed: 8, MaxLinks: 24,
	}
}
