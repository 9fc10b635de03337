package peer

import (
	"context"
	"time"

	"golang.org/x/time/rate"

	"github.com/shoalvideo/shoal/internal/wire"
)

// burstTime lets a fast uplink make up for coarse timers.
const burstTime = 20 * time.Millisecond

// Uplink holds uploads to a rate. Sessions may share one.
type Uplink struct{ limiter *rate.Limiter }

// NewUplink takes a rate in bit/s.
func NewUplink(bitsPerSecond float64) *Uplink {
	bytesPerSecond := bitsPerSecond / 8
	burst := max(wire.MaxChunkData, int(bytesPerSecond*burstTime.Seconds()))
	return &Uplink{rate.NewLimiter(rate.Limit(bytesPerSecond), burst)}
}

func (u *Uplink) wait(ctx context.Context, bytes int) error { return u.limiter.WaitN(ctx, bytes) }
