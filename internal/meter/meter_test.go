package meter_test

import (
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/meter"
)

func TestRateIsTheMeanOverTheWindow(t *testing.T) {
	g := NewWithT(t)
	var m meter.Meter
	now := time.Unix(1e9, 123e6)
	g.Expect(m.Rate(now)).To(BeZero())
	for i := range 3000 {
		now = now.Add(10 * time.Millisecond)
		m.Add(now, 1250)
		if i >= 1000 {
			g.Expect(m.Rate(now)).To(BeNumerically("~", 1e6, 2e3))
		}
	}
	g.Expect(m.Rate(now.Add(meter.Window / 2))).To(BeNumerically("~", 0.5e6, 0.03e6))
	g.Expect(m.Rate(now.Add(meter.Window))).To(BeZero())
}

func TestAClockThatIsSetBackDoesNotFreezeTheRate(t *testing.T) {
	var m meter.Meter
	now := time.Unix(1e9, 0)
	m.Add(now, 1000)
	NewWithT(t).Expect(m.Rate(now.Add(-time.Hour))).To(BeZero())
}
