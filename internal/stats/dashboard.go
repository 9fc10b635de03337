package stats

// Routes that only the dashboard needs, under the base URL.
const (
	// HistoryPath serves History. With ?after=TIME_MILLIS it leaves out the samples up to that time.
	HistoryPath = "/api/v1/history"
	// ChannelsPath serves Catalog.
	ChannelsPath = "/api/v1/channels"
)

// History is a Swarm's recent past. Times are Unix times by the tracker's clock.
type History struct {
	NowMillis      int64 `json:"nowMillis"`
	IntervalMillis int64 `json:"intervalMillis"`
	// Samples has the oldest first.
	Samples []Sample `json:"samples"`
}

// Sample is a Swarm at one moment.
type Sample struct {
	TimeMillis     int64    `json:"timeMillis"`
	Viewers        int      `json:"viewers"`
	Downloaders    int      `json:"downloaders"`
	MaxDownloaders *float64 `json:"maxDownloaders"`
	Load           float64  `json:"load"`
	Transmitters   int      `json:"transmitters"`
	Egress         float64  `json:"egress"`
	// These are what viewers reported since the sample before.
	BytesFromServers int64 `json:"bytesFromServers"`
	BytesFromPeers   int64 `json:"bytesFromPeers"`
	Stalls           int64 `json:"stalls"`
}

// Catalog lists the published channels, sorted by name, whether or not anyone watches them.
type Catalog struct {
	Channels []Listing `json:"channels"`
}

// Listing describes a published channel.
type Listing struct {
	Name string `json:"name"`
	// Title is text, never markup.
	Title string `json:"title,omitempty"`
	// Number is the channel's place in the line-up, or 0.
	Number int `json:"number,omitempty"`
	// Duration is in seconds. It is 0 for a live channel, and if the manifest is damaged.
	Duration float64 `json:"duration"`
	// Revision is the one that the channel serves.
	Revision string `json:"revision,omitempty"`
	// Live is set for a live channel.
	Live LiveState `json:"live,omitempty"`
	// RecordingOf names the live channel that this title was recorded from.
	RecordingOf string `json:"recordingOf,omitempty"`
	// Sharing is that of the channel with no audience.
	Sharing    Sharing `json:"sharing"`
	MinViewers int     `json:"minViewers,omitempty"`
}

// LiveState is what a live channel is doing.
type LiveState string

// States of a live channel.
const (
	OnAir LiveState = "onAir"
	// OffAir means that the channel has had no stream, or that its last one has ended.
	OffAir LiveState = "offAir"
	// AwaitingPublisher means that the stream is open, and made of filler.
	AwaitingPublisher LiveState = "waiting"
	// Interrupted means that the stream is open, but that no ingest adds to it.
	Interrupted LiveState = "interrupted"
)
