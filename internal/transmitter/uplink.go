package transmitter

import (
	"context"
	"net/http"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/shoalvideo/shoal/internal/delivery"
	"github.com/shoalvideo/shoal/internal/meter"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/units"
)

const (
	// A response's turn is about turnLength of the uplink's time, within these sizes.
	turnLength = 5 * time.Millisecond
	minTurn    = 1 << 10
	maxTurn    = 64 << 10
	// burstLength of unused uplink can be made up for, so that late timers do not lower the rate.
	burstLength = 50 * time.Millisecond
	// stallTimeout drops a client that takes nothing for this long.
	stallTimeout = time.Minute
)

// uplink caps the sum of all response bodies, pushed messages and loops. Each response books one turn at a time, and
// books the next only when its client has taken the last. So those that can take data share
// the uplink equally, and one that cannot holds none of it.
type uplink struct {
	bandwidth units.Rate
	limiter   *rate.Limiter
	turn      int

	mu     sync.Mutex
	egress meter.Meter
	sent   stats.Sent
	// total counts all that passed the cap, and pushed the blocks that no request asked for.
	total, pushed int64
}

func newUplink(bandwidth units.Rate) *uplink {
	if bandwidth <= 0 {
		return &uplink{limiter: rate.NewLimiter(rate.Inf, 0), turn: maxTurn}
	}
	perSecond := bandwidth.BytesPerSecond()
	turn := min(max(perSecond*turnLength.Seconds(), minTurn), maxTurn)
	burst := max(perSecond*burstLength.Seconds(), turn)
	return &uplink{bandwidth: bandwidth, limiter: rate.NewLimiter(rate.Limit(perSecond), int(burst)), turn: int(turn)}
}

func (u *uplink) usage() stats.Serving {
	u.mu.Lock()
	defer u.mu.Unlock()
	return stats.Serving{
		Transmitter: stats.Transmitter{Bandwidth: float64(u.bandwidth), Egress: u.egress.Rate(time.Now()), Sent: u.sent},
		TotalBytes:  u.total,
		PushedBytes: u.pushed,
	}
}

// busy reports whether more than half of the cap has been used lately.
func (u *uplink) busy() bool { return u.bandwidth > 0 && u.usage().Egress > float64(u.bandwidth)/2 }

// full reports whether a response would have to wait for its first turn.
func (u *uplink) full() bool { return u.bandwidth > 0 && u.limiter.Tokens() < float64(u.turn) }

// spend books the turns of one pushed message, as a response would.
func (u *uplink) spend(ctx context.Context, bytes, blockBytes int) error {
	for left := bytes; left > 0; left -= u.turn {
		if err := u.limiter.WaitN(ctx, min(left, u.turn)); err != nil {
			return err
		}
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	u.egress.Add(time.Now(), bytes)
	u.total += int64(bytes)
	u.pushed += int64(blockBytes)
	u.sent.BlockBytes += int64(blockBytes)
	return nil
}

// charge books a loop's datagrams without waiting, since they have a time to keep. Responses wait the longer for it.
func (u *uplink) charge(bytes int) {
	for left := bytes; left > 0; left -= u.turn {
		u.limiter.ReserveN(time.Now(), min(left, u.turn))
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	u.egress.Add(time.Now(), bytes)
	u.total += int64(bytes)
	u.sent.BlockBytes += int64(bytes)
}

// shape puts the responses of next under the cap.
func (u *uplink) shape(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		next.ServeHTTP(&shapedWriter{ResponseWriter: w, uplink: u, request: r}, r)
	})
}

type shapedWriter struct {
	http.ResponseWriter
	uplink  *uplink
	request *http.Request
	failed  bool
	started bool
}

func (w *shapedWriter) WriteHeader(status int) {
	w.failed = status >= http.StatusMultipleChoices
	w.ResponseWriter.WriteHeader(status)
}

func (w *shapedWriter) Write(data []byte) (int, error) {
	if w.request.Method == http.MethodHead {
		return w.ResponseWriter.Write(data)
	}
	controller := http.NewResponseController(w.ResponseWriter)
	written := 0
	for turn := range slices.Chunk(data, w.uplink.turn) {
		if err := w.uplink.limiter.WaitN(w.request.Context(), len(turn)); err != nil {
			return written, err
		}
		// Counting comes first, so that a client never sees more bytes than the counters do.
		w.count(len(turn))
		_ = controller.SetWriteDeadline(time.Now().Add(stallTimeout)) // The server clears it after the response.
		n, err := w.ResponseWriter.Write(turn)
		if written += n; err != nil {
			return written, err
		}
	}
	return written, nil
}

func (w *shapedWriter) count(bytes int) {
	u := w.uplink
	u.mu.Lock()
	defer u.mu.Unlock()
	u.egress.Add(time.Now(), bytes)
	u.total += int64(bytes)
	if w.failed {
		return
	}
	switch w.request.Pattern {
	case delivery.BlockPattern:
		u.sent.BlockBytes += int64(bytes)
		if !w.started {
			u.sent.BlockRequests++
		}
	case delivery.PlaylistPattern, delivery.HLSPattern:
		u.sent.HLSBytes += int64(bytes)
	}
	w.started = true
}
