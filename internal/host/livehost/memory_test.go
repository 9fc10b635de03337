package livehost_test

import (
	"runtime"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/wire"
)

// It is not parallel, so that the heap is its own.
func TestMemoryIsFlatWhilePeersComeAndGo(t *testing.T) {
	r := startRig(t, nil)
	peer := wire.PeerID(0)
	heapAfter := func(pieces int) int64 {
		for range pieces {
			peer++
			r.reply.Peers = []wire.PeerID{peer << 32}
			r.wait(time.Second - tick)
			r.host.LinkDescribed(r.lastLink, "offer")
			r.host.LinkClosed(r.now, r.link(peer))
			r.urls, r.told, r.sent = nil, nil, map[int][]wire.Message{}
		}
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	const pieces = 500
	early := heapAfter(60)
	r.Expect(heapAfter(pieces)-early).To(BeNumerically("<", 50*pieces), "bytes gained")
	r.Expect(len(r.kept)).To(BeNumerically("<=", 17))
	r.Expect(r.outcome()).To(And(HaveField("Stalls", 0), HaveField("Pieces", BeNumerically(">", pieces))))
}
