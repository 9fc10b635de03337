package manifest

import "time"

// The bounds and the default of BroadcastSettings.ChunkSeconds.
const (
	MinChunk     = time.Second
	DefaultChunk = 4 * time.Second
	MaxChunk     = time.Minute
)

// DefaultLoopHeight is BroadcastSettings.MaxHeight's default. A viewer takes three loops at once.
const DefaultLoopHeight = 720

// Chunk is ChunkSeconds, with its default and within its bounds.
func (s BroadcastSettings) Chunk() time.Duration {
	return boundedSeconds(s.ChunkSeconds, MinChunk, DefaultChunk, MaxChunk)
}

// Height is MaxHeight, with its default.
func (s BroadcastSettings) Height() int {
	if s.MaxHeight <= 0 {
		return DefaultLoopHeight
	}
	return s.MaxHeight
}
