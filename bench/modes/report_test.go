package main

import (
	"slices"
	"testing"

	. "github.com/onsi/gomega"
)

func TestTheKeyIsTheGrowthOfBroadcastsWorseCarrier(t *testing.T) {
	g := NewWithT(t)
	var results []result
	for i, many := range []float64{900, 500, 101, 300, 125} {
		results = append(results, result{setup: setups[i], outcomes: [2]outcome{{sent: sent{100, 200}}, {sent: sent{many, many + 200}}}})
	}
	g.Expect(keysOf(results)).To(And(HaveKeyWithValue("broadcastLoadGrowth", 1.25), HaveKeyWithValue("broadcastWireGrowth", 1.625)))
	g.Expect(keysOf(slices.DeleteFunc(results, func(r result) bool { return r.router }))).NotTo(HaveKey("broadcastLoadGrowth"))
}
