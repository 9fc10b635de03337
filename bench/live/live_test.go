package main

import (
	"math"
	"slices"
	"strconv"
	"testing"
	"time"
)

func TestAMarkIsReadBackAndADamagedOneIsRefused(t *testing.T) {
	luma := make([]byte, readWidth*readHeight)
	for _, at := range []time.Duration{0, 40 * time.Millisecond, time.Hour} {
		drawMark(luma, readWidth, readHeight, at)
		if got, err := readMark(luma); got != at || err != nil {
			t.Errorf("%s came back as %s, %v", at, got, err)
		}
		for bit := range markBits {
			damaged := slices.Clone(luma)
			damaged[readWidth+4*bit+1] ^= 0xff
			if got, err := readMark(damaged); err == nil {
				t.Errorf("with bar %d turned, %s passed for %s", bit, at, got)
			}
		}
	}
	if _, err := readMark(make([]byte, len(luma))); err == nil {
		t.Error("a black picture has a mark")
	}
}

func TestASwitchWithNoPictureCountsAgainstTheMedian(t *testing.T) {
	never := math.Inf(1)
	for want, values := range map[string][]float64{"2": {3, 1}, "3": {never, 1, 3}, "+Inf": {never, 1, never, never}} {
		if got := strconv.FormatFloat(median(values), 'g', -1, 64); got != want {
			t.Errorf("the median of %v is %s, want %s", values, got, want)
		}
	}
}
