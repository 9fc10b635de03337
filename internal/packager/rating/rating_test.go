package rating

import (
	"bytes"
	"math"
	"testing"

	"pgregory.net/rapid"
)

func TestRatingScale(t *testing.T) {
	for ssim, want := range map[float64]float64{1: 0, 0.98: 0.199, 0.8: 0.6, 0.6: 0.8, 0.28: 0.96, 0: 1, -1: 1} {
		var m Meter
		m.Add(ssim - 0.01)
		m.Add(ssim + 0.01)
		if got := m.Rating(); got != want {
			t.Errorf("SSIM %g rates %g, want %g", ssim, got, want)
		}
	}
}

func TestSSIMOfStripesAgainstTheirMean(t *testing.T) {
	// The means are equal and the covariance 0, which leaves c2 / (variance + c2).
	got := SSIM(bytes.Repeat([]byte{90, 110}, 512), bytes.Repeat([]byte{100}, 1024), 32, 32)
	if want := 58.5225 / 158.5225; math.Abs(got-want) > 1e-9 {
		t.Errorf("got %g, want %g", got, want)
	}
}

func TestSSIMIsSymmetricAndBestForEqualPlanes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		width, height := rapid.IntRange(16, 33).Draw(t, "width"), rapid.IntRange(16, 33).Draw(t, "height")
		plane := rapid.SliceOfN(rapid.Byte(), width*height, width*height)
		a, b := plane.Draw(t, "a"), plane.Draw(t, "b")
		same, there, back := SSIM(a, a, width, height), SSIM(a, b, width, height), SSIM(b, a, width, height)
		if math.Abs(same-1) > 1e-9 || math.Abs(there-back) > 1e-9 || there > same+1e-9 {
			t.Fatalf("with itself %g, one way %g, the other %g", same, there, back)
		}
	})
}
