package layer

import (
	"testing"
	"time"
)

func TestWithNoRecentMeasureEveryDecisionClimbsBack(t *testing.T) {
	var table Table
	for d := range 3 {
		for level := range 3 {
			rate := float64(int(1e5)<<(2*d)) * (1 + float64(level)/2)
			table = append(table, Layer{Position: Position{D: d, T: level}, Rate: rate, Rating: 1e5 / rate})
		}
	}
	conditions := Conditions{Fill: 1, Throughput: 1, Untested: true, Available: func(Layer) bool { return true }}
	for _, decision := range []Strategy{Simple, Priority, Bandwidth, QoE} {
		a := NewAdapter(0, Policy{Decision: decision}, table, Device{})
		a.Retreat(0, conditions)
		for now := time.Duration(0); now < 5*time.Minute; now += time.Second {
			a.Advance(now, func() Conditions { return conditions })
		}
		if a.Current().Position != a.Ceiling().Position {
			t.Errorf("%s stays at %v", decision, a.Current().Position)
		}
	}
}
