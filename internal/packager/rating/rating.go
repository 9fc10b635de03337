// Package rating measures how far what a viewer sees is from the source. It is pure.
package rating

import "math"

// Meter averages the structural similarity (SSIM) of pairs of pictures.
type Meter struct {
	sum   float64
	count int
}

// Add counts one pair's SSIM.
func (m *Meter) Add(ssim float64) { m.sum, m.count = m.sum+ssim, m.count+1 }

// Rating is 0 for equal pictures and 1 for unrelated ones. 1 − SSIM grows as a squared error does, so the
// root spreads ordinary video over the scale. It must not level off sooner: the layers of a grainy video
// would all tie, and viewers would get the cheapest.
func (m *Meter) Rating() float64 {
	ssim := min(max(m.sum/float64(m.count), 0), 1)
	return math.Round(math.Sqrt(1-ssim*ssim)*1e4) / 1e4
}

const (
	window = 8
	pixels = window * window
	// The stabilisers of Wang, Bovik, Sheikh and Simoncelli, "Image Quality Assessment:
	// From Error Visibility to Structural Similarity".
	c1 = (0.01 * 255) * (0.01 * 255)
	c2 = (0.03 * 255) * (0.03 * 255)
)

// SSIM compares two 8-bit planes of at least 16 by 16 pixels.
//
// Windows start 12 pixels apart: that reads under half of the plane, and makes every other
// window straddle the codec's block edges, where its artefacts are.
func SSIM(a, b []byte, width, height int) float64 {
	const stride = 12
	var total float64
	var windows int
	for y := 0; y+window <= height; y += stride {
		for x := 0; x+window <= width; x += stride {
			total += windowSSIM(a[y*width+x:], b[y*width+x:], width)
			windows++
		}
	}
	return total / float64(windows)
}

func windowSSIM(a, b []byte, width int) float64 {
	var sumA, sumB, squares, products uint32
	for row := range window {
		rowA, rowB := (*[window]byte)(a[row*width:]), (*[window]byte)(b[row*width:])
		for i := range window {
			x, y := uint32(rowA[i]), uint32(rowB[i])
			sumA, sumB, squares, products = sumA+x, sumB+y, squares+x*x+y*y, products+x*y
		}
	}
	meanA, meanB := float64(sumA)/pixels, float64(sumB)/pixels
	variances := float64(squares)/pixels - meanA*meanA - meanB*meanB
	covariance := float64(products)/pixels - meanA*meanB
	return (2*meanA*meanB + c1) * (2*covariance + c2) / ((meanA*meanA + meanB*meanB + c1) * (variances + c2))
}
