package registry

import (
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/stats"
)

func record(h *History, second int, fromPeers int64) {
	h.Record(time.Unix(int64(second), 0), stats.Swarm{Traffic: stats.Traffic{BytesFromPeers: fromPeers}})
}

func column(samples []stats.Sample, get func(stats.Sample) int64) (values []int64) {
	for _, s := range samples {
		values = append(values, get(s))
	}
	return values
}

func seconds(samples []stats.Sample) []int64 {
	return column(samples, func(s stats.Sample) int64 { return s.TimeMillis / 1000 })
}

func TestAChangeOfTrackersIsNotTraffic(t *testing.T) {
	var h History
	for i, total := range []int64{100, 130, 20, 25} {
		record(&h, 1+i, total)
	}
	h.Rebase()
	record(&h, 5, 9000)
	record(&h, 6, 9001)
	NewWithT(t).Expect(column(h.After(0), func(s stats.Sample) int64 { return s.BytesFromPeers })).To(Equal([]int64{0, 30, 0, 5, 0, 1}))
}

func TestHistoryIsBoundedAndInOrder(t *testing.T) {
	g := NewWithT(t)
	var old, young History
	for i := range 1000 {
		record(&old, 1+i, 0)
	}
	g.Expect(old.After(0)).To(HaveLen(MaxSamples))
	g.Expect(seconds(old.After(998_000))).To(Equal([]int64{999, 1000}))

	record(&young, 999, 0)
	record(&young, 1001, 0)
	young.Inherit(old.After(0))
	g.Expect(young.After(0)).To(HaveLen(MaxSamples))
	g.Expect(seconds(young.After(997_000))).To(Equal([]int64{998, 999, 1001}))

	record(&young, 998, 0)
	g.Expect(seconds(young.After(996_000))).To(Equal([]int64{997, 998}))
}
