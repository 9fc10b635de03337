package allocation

import (
	"fmt"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/wire"
)

func TestAForecastTakesClientsInTheQueuesOwnOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const allowance = 3000
		now := time.Unix(1e9, 0)
		link := NewLink(Config{BytesPerSecond: 1, Policy: rapid.SampledFrom([]Policy{Weighted, Strict}).Draw(t, "policy")}, now)
		for range rapid.IntRange(1, 60).Draw(t, "waiters") {
			transfer := &Transfer{Bytes: rapid.IntRange(1, 5000).Draw(t, "bytes")}
			link.Queue(now, transfer)
			link.Join(now, transfer, &Waiter{Client: fmt.Sprint(rapid.IntRange(0, 7).Draw(t, "client")), Urgency: wire.Urgency{
				Quality: rapid.Float64Range(0, 1).Draw(t, "pq"), Due: time.Duration(rapid.IntRange(0, 20).Draw(t, "due")) * time.Second,
			}})
		}
		q := &link.queue
		turns := newTurns(q, allowance)
		for _, c := range q.clients {
			turns.add(c)
		}
		for range q.length {
			want, _ := q.next(allowance)
			c := turns.take()
			if c != want {
				t.Fatalf("client %s goes before %s", c.name, want.name)
			}
			c.served, c.waiters = c.served+q.cost(c.waiters[0]), c.waiters[1:]
			turns.add(c)
		}
	})
}
