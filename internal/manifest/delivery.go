package manifest

// Mode is a way to deliver an on-demand title. One that a later release adds is played as Mesh.
type Mode string

// Delivery modes. The empty one is Mesh.
const (
	Mesh      Mode = "Mesh"
	Scheduled Mode = "Scheduled"
	Broadcast Mode = "Broadcast"
)

// Delivery says how an on-demand title reaches its viewers. A zero field stands for its default.
type Delivery struct {
	Mode      Mode              `json:"mode,omitempty"`
	Scheduled ScheduledSettings `json:"scheduled,omitzero"`
	Broadcast BroadcastSettings `json:"broadcast,omitzero"`
}

// ScheduledSettings tune scheduled retrieval.
type ScheduledSettings struct {
	// SegmentSeconds is the length of what one source sends, rounded to whole pieces.
	SegmentSeconds float64 `json:"segmentSeconds,omitempty"`
	// HoldSeconds is H: how long a viewer keeps what it has played.
	HoldSeconds float64 `json:"holdSeconds,omitempty"`
	// MaxWaitSeconds is w: the longest that protection may put off the start.
	MaxWaitSeconds float64 `json:"maxWaitSeconds,omitempty"`
}

// BroadcastSettings tune periodic broadcast.
type BroadcastSettings struct {
	// ChunkSeconds is the length of a chunk and of a slot, rounded to whole pieces.
	ChunkSeconds float64 `json:"chunkSeconds,omitempty"`
	// MaxHeight bounds the one layer that is looped.
	MaxHeight int `json:"maxHeight,omitempty"`
	// Multicast is the first group and the port, as in 239.77.0.0:7400. Each loop takes the next group. With none, only routers carry the loops.
	Multicast string `json:"multicast,omitempty"`
}
