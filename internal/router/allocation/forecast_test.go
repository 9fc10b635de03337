package allocation_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/router/allocation"
	"github.com/shoalvideo/shoal/internal/wire"
)

// A review holds the router's lock, ten times a second.
func BenchmarkReview(b *testing.B) {
	for _, clients := range []int{100, 1000} {
		b.Run(fmt.Sprint(clients, " clients"), func(b *testing.B) {
			link, now := allocation.NewLink(allocation.Config{BytesPerSecond: linkRate}, epoch), epoch
			for i := range 4 * clients {
				t := &allocation.Transfer{Bytes: blockSize}
				link.Queue(now, t)
				link.Join(now, t, &allocation.Waiter{Client: fmt.Sprint(i % clients), Urgency: wire.Urgency{Due: 1e5 * time.Hour, Optional: true}})
			}
			link.Charge(now, 1<<50) // Nothing leaves the queue.
			for b.Loop() {
				now = now.Add(time.Second)
				link.Advance(now)
			}
		})
	}
}
