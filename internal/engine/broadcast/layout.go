package broadcast

import (
	"cmp"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/titles"
)

const (
	// MaxLoops bounds a title's loops. One that would need more gets longer chunks.
	MaxLoops = 256
	// Loaders is how many loops a viewer must be able to take at once.
	Loaders = 3

	defaultGap = 250 * time.Millisecond
)

// Layout says what is looped, and when each part of it airs. Transmitters, routers and viewers work out the same one.
// Chunks are numbered through the title. A loop is what the thesis calls a segment, on its channel.
type Layout struct {
	// Title has the ladder that Layer is from.
	Title  engine.Title
	Ladder titles.Ladder
	// Layer is the zero Layer for a title with no video.
	Layer layer.Layer
	// Cells are the layer's and the default sound's, in rising order. Rate is their mean, in bit/s.
	Cells []int
	Rate  float64

	ChunkPieces int
	// Sizes holds how many chunks the first loops have. The last size goes for all that follow.
	Sizes []int
	// Gap opens each slot, and leaves viewers time to tune in. Nothing is sent in it.
	Gap time.Duration
}

// Airing is one slot of one loop.
type Airing struct {
	Loop int
	Slot int64
}

// NewLayout lays out an on-demand title. It loops the best layer within the height, or failing that the
// smallest, of the ladder that every player can decode if there is one.
func NewLayout(m *manifest.Manifest, settings manifest.BroadcastSettings) Layout {
	l := Layout{Title: titles.Of(m, titles.Ordinary), Ladder: titles.Ordinary, Sizes: []int{1, 2, 4}}
	if len(l.Title.Layers) == 0 {
		l.Title, l.Ladder = titles.Of(m, titles.Main), titles.Main
	}
	if layers := l.Title.Layers; len(layers) > 0 {
		lowest := slices.MinFunc(layers, func(a, b layer.Layer) int { return a.Height - b.Height })
		fitting := slices.DeleteFunc(slices.Clone(layers), func(c layer.Layer) bool { return c.Height > max(settings.Height(), lowest.Height) })
		l.Layer = slices.MaxFunc(fitting, func(a, b layer.Layer) int { return cmp.Or(a.Height-b.Height, cmp.Compare(a.Rate, b.Rate)) })
	}
	sound := titles.Sound(m)
	l.Cells, l.Rate = slices.Sorted(slices.Values(slices.Concat(l.Layer.Cells, sound))), l.Layer.Rate+titles.Rate(m, sound)

	piece := max(l.Title.PieceDuration, 1)
	l.ChunkPieces = max(int((settings.Chunk()+piece/2)/piece), ceilDiv(m.Pieces, l.firstChunk(MaxLoops)), 1)
	l.Gap = min(defaultGap, l.SlotLength()/8)
	return l
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// Chunks returns how many the title has.
func (l *Layout) Chunks() int { return ceilDiv(l.Title.Pieces, l.ChunkPieces) }

// ChunkOf returns the chunk that has a piece.
func (l *Layout) ChunkOf(piece int) int { return piece / l.ChunkPieces }

// Pieces returns a chunk's pieces: those from the first number to before the second.
func (l *Layout) Pieces(chunk int) (from, to int) {
	return chunk * l.ChunkPieces, min((chunk+1)*l.ChunkPieces, l.Title.Pieces)
}

// Looped reports whether the loops carry a cell. A chunk airs as the blocks of such cells, in the order of pieces and indices.
func (l *Layout) Looped(cell int) bool { return slices.Contains(l.Cells, cell) }

// Loops returns how many the title has.
func (l *Layout) Loops() int { return l.LoopOf(l.Chunks()-1) + 1 }

// LoopOf returns the loop that airs a chunk.
func (l *Layout) LoopOf(chunk int) int {
	last := len(l.Sizes) - 1
	for loop, size := range l.Sizes[:last] {
		if chunk -= size; chunk < 0 {
			return loop
		}
	}
	return last + chunk/l.Sizes[last]
}

// period is a loop's length in slots. The last loop keeps its period even if the title ends within it, so that it stays in phase.
func (l *Layout) period(loop int) int { return l.Sizes[min(loop, len(l.Sizes)-1)] }

func (l *Layout) firstChunk(loop int) (chunk int) {
	listed := min(loop, len(l.Sizes))
	for _, size := range l.Sizes[:listed] {
		chunk += size
	}
	return chunk + (loop-listed)*l.period(loop)
}

// Airs returns the chunk of an airing. There is none if the loop does not exist, or is the last and rests in that slot.
func (l *Layout) Airs(a Airing) (chunk int, ok bool) {
	if a.Loop < 0 || a.Loop >= l.Loops() || a.Slot < 0 {
		return 0, false
	}
	chunk = l.firstChunk(a.Loop) + int(a.Slot%int64(l.period(a.Loop)))
	return chunk, chunk < l.Chunks()
}

// NextAiring returns a chunk's first airing in or after a slot.
func (l *Layout) NextAiring(chunk int, slot int64) Airing {
	loop := l.LoopOf(chunk)
	period := int64(l.period(loop))
	return Airing{loop, slot + (int64(chunk-l.firstChunk(loop))-slot%period+period)%period}
}

// SlotLength is also the playing time of a chunk.
func (l *Layout) SlotLength() time.Duration {
	return time.Duration(l.ChunkPieces) * l.Title.PieceDuration
}

// SlotAt returns the slot at a time since the Unix epoch, on the servers' clock.
func (l *Layout) SlotAt(clock time.Duration) int64 { return int64(clock / l.SlotLength()) }

// SlotStart is the inverse of SlotAt. A slot's data is spread from Gap after its start until the next starts.
func (l *Layout) SlotStart(slot int64) time.Duration { return time.Duration(slot) * l.SlotLength() }

// Transfer returns how long a chunk takes on so many quotas. A quota is the bandwidth of one loop.
func (l *Layout) Transfer(quotas int) time.Duration {
	return (l.SlotLength() - l.Gap) / time.Duration(quotas)
}

// Suits reports whether a device can take the loops and play their layer. One that cannot should play as Mesh.
func (l *Layout) Suits(device layer.Device) bool {
	if device.Downlink > 0 && device.Downlink < float64(min(Loaders, l.Loops()))*l.Rate {
		return false
	}
	return len(l.Layer.Cells) == 0 || device.Lowest.Within(l.Layer.Position) && (device.Highest == nil || l.Layer.Within(*device.Highest))
}
