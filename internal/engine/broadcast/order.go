package broadcast

import (
	"math"
	"slices"
)

// unranked is the thesis's MAX.
const unranked = math.MaxInt

// key is a chunk's interactive, playing and middle-play-point order. Keys compare term by term, and the smallest is best.
type key [3]int

const interactive, playing, middle = 0, 1, 2

// keysOf rates every chunk for a player in the chunk current. In a fast, slow or reverse mode that ends in the chunk final.
func keysOf(l *Layout, current, final int, trick bool) []key {
	keys := slices.Repeat([]key{{unranked, unranked, unranked}}, l.Chunks())
	anchor := current
	if trick {
		anchor = final
		for chunk := min(current, final); chunk <= max(current, final); chunk++ {
			keys[chunk][interactive] = max(chunk-current, current-chunk)
		}
	}
	if loop := l.LoopOf(anchor); loop+1 < l.Loops() && l.period(loop) != l.period(loop+1) {
		for chunk := anchor; chunk < min(l.firstChunk(loop+Loaders), len(keys)); chunk++ {
			keys[chunk][playing] = chunk - anchor
		}
	}
	for distance, rank := 0, 0; rank < len(keys); distance++ {
		for _, chunk := range [...]int{anchor + distance, anchor - distance} {
			if chunk >= 0 && chunk < len(keys) && keys[chunk][middle] == unranked {
				keys[chunk][middle] = rank
				rank++
			}
		}
	}
	return keys
}

// orderOf lists the chunks from the best. No two share a ranked term, so a key's first ranked term settles its place.
func orderOf(keys []key) []int {
	places := slices.Repeat([]int{-1}, len(key{})*len(keys))
	for chunk, k := range keys {
		term := slices.IndexFunc(k[:], func(rank int) bool { return rank != unranked })
		places[term*len(keys)+k[term]] = chunk
	}
	return slices.DeleteFunc(places, func(chunk int) bool { return chunk < 0 })
}

// reorder runs the scheduler. Transfers that are under way are left alone.
func (e *Engine) reorder() {
	final := e.layout.ChunkOf(e.title.PieceAt(e.motion.Until))
	e.order = orderOf(keysOf(&e.layout, e.currentChunk(), final, e.motion.trick()))
	for rank, number := range e.order {
		e.chunks[number].rank = rank
	}
	e.reseek, e.readvertise = true, true
}
