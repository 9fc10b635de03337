package engine

import (
	"math"
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/layer"
)

func TestPriority(t *testing.T) {
	p := PriorityOf(5, 20, layer.Position{D: 1, T: 1}, layer.Position{D: 2, T: 3})
	if p.Temporal != 0.75 || math.Abs(p.Quality-0.6) > 1e-12 || math.Abs(p.Score()-0.675) > 1e-12 {
		t.Errorf("got %+v, score %g", p, p.Score())
	}
	if p := PriorityOf(30, 20, layer.Position{}, layer.Position{}); p != (Priority{Temporal: 0, Quality: 1}) {
		t.Errorf("prefetch of a single layer: %+v", p)
	}
}

func TestLongLastPiece(t *testing.T) {
	title := Title{Pieces: 2, PieceDuration: 2 * time.Second, Duration: 4100 * time.Millisecond}
	if title.PieceAt(4050*time.Millisecond) != 1 || title.Start(2) != title.Duration {
		t.Errorf("piece %d, end %s", title.PieceAt(4050*time.Millisecond), title.Start(2))
	}
}
