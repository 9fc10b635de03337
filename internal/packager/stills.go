package packager

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/shoalvideo/shoal/internal/packager/ladder"
)

const (
	// A sample is the first frames of a piece: two rounds of the temporal layers.
	sampleFrames = 8
	// Samples are at least this many pieces apart, which keeps rating to a few percent of the work.
	minSampleStride = 5
	maxSamples      = 24
)

// stills keeps some of the source's frames: samples to rate against, in scratch space, and a poster.
type stills struct {
	plan *ladder.Plan
	// Every stride pieces, from the first on, one is sampled.
	first, stride int
	samples       []sample
	// path holds the samples' luma planes, end to end.
	path string
	file *os.File

	poster         []byte
	posterContrast float64
	// posterFrom is the first frame that is unlikely to be a title card.
	posterFrom int
}

type sample struct{ piece, frames int }

func newStills(j *job) *stills {
	plan := j.title.plan
	s := &stills{
		plan: plan, path: filepath.Join(j.scratch, "samples.luma"), posterContrast: -1,
		stride:     max(minSampleStride, plan.Frames(j.title.expected)/plan.PieceFrames/maxSamples+1),
		posterFrom: plan.Frames(j.title.expected / 10),
	}
	// Piece 0 is the only one that is sure to come, but tends to be a fade from black.
	s.first = min(s.stride/2, plan.Frames(j.title.declaredEnd())/plan.PieceFrames/3)
	return s
}

// offer is given every frame, in order.
func (s *stills) offer(number int, frame []byte) error {
	luma := frame[:s.plan.Top.Width*s.plan.Top.Height]
	piece, within := number/s.plan.PieceFrames, number%s.plan.PieceFrames
	if number == 0 || number >= s.posterFrom && (number-s.posterFrom)%s.plan.PieceFrames == 0 {
		s.offerPoster(number, frame, luma)
	}
	if piece%s.stride != s.first || piece/s.stride >= maxSamples || within >= sampleFrames {
		return nil
	}
	if within == 0 {
		s.samples = append(s.samples, sample{piece: piece})
	}
	s.samples[len(s.samples)-1].frames++
	var err error
	if s.file == nil {
		s.file, err = os.Create(s.path)
	}
	if err == nil {
		_, err = s.file.Write(luma)
	}
	if err != nil {
		return fmt.Errorf("writing to scratch space: %w", err)
	}
	return nil
}

// offerPoster settles on the first frame from posterFrom on that is not nearly blank.
func (s *stills) offerPoster(number int, frame, luma []byte) {
	const enough = 30 * 30
	if s.posterContrast >= enough {
		return
	}
	contrast := variance(luma)
	if number < s.posterFrom {
		contrast = min(contrast, enough/4)
	}
	if contrast > s.posterContrast {
		s.poster, s.posterContrast = slices.Clone(frame), contrast
	}
}

func variance(plane []byte) float64 {
	const step = 61
	var sum, squares, count float64
	for i := 0; i < len(plane); i += step {
		value := float64(plane[i])
		sum, squares, count = sum+value, squares+value*value, count+1
	}
	return max(squares/count-sum*sum/count/count, 0)
}

func (s *stills) close() {
	if s.file != nil {
		_ = s.file.Close()
	}
}
