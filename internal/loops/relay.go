package loops

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/time/rate"

	"github.com/shoalvideo/shoal/internal/engine/broadcast"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/library"
	"github.com/shoalvideo/shoal/internal/loops/airing"
	"github.com/shoalvideo/shoal/internal/memcache"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/store"
)

// Pattern is the route of a Relay.
const Pattern = "GET /channels/{channel}/" + layout.Revisions + "{revision}/airings/{slot}/{loops}"

const (
	// MaxListeners is how many streams a relay serves at once.
	MaxListeners = 8192
	// overtime is how long a stream may run past its slot.
	overtime = time.Second
	// relayAhead blocks are fetched before their turn, to hide the way to the transmitters.
	relayAhead = 6
	// recentSize holds the blocks that are on the air, so that all who keep up share one read of each.
	recentSize = 16 << 20
	// maxTaken is a few slots' worth of blocks on a link of 1 Gbit/s.
	maxTaken = 1 << 15
)

// RelayConfig connects a relay to its router.
type RelayConfig struct {
	Library *library.Library
	// Offset says how far the servers' clock is ahead of this machine's.
	Offset func(context.Context) time.Duration
	// Fetch returns a block's checked bytes from wherever they are. Its context derives from a listener's request.
	Fetch func(context.Context, *library.Title, Turn) ([]byte, error)
	// Stored returns them only if they are on this machine.
	Stored func(Turn) ([]byte, bool)
	// Served is told of each block that goes to a listener.
	Served func(bytes int)
	Log    *slog.Logger
}

// RelayAccount is a relay's account of itself.
type RelayAccount struct{ Listeners, SentBytes, MissedBlocks int64 }

// Relay streams airings to a site's viewers. Each listener has a goroutine and a place in the airing of its own, so none waits for another.
type Relay struct {
	config RelayConfig
	recent *memcache.Cache
	// taken has the blocks that have been fetched for a slot.
	taken    *lru.Cache[taking, struct{}]
	warnings rate.Sometimes

	listeners, sentBytes, missedBlocks atomic.Int64
}

type taking struct {
	hash [32]byte
	slot int64
}

// NewRelay returns a relay that does nothing while nobody listens.
func NewRelay(config RelayConfig) *Relay {
	taken, _ := lru.New[taking, struct{}](maxTaken) // It fails only for a count that is not positive.
	return &Relay{config: config, recent: memcache.New(recentSize).Brief(), taken: taken, warnings: rate.Sometimes{Interval: time.Minute}}
}

// Account returns the relay's figures.
func (r *Relay) Account() RelayAccount {
	return RelayAccount{Listeners: r.listeners.Load(), SentBytes: r.sentBytes.Load(), MissedBlocks: r.missedBlocks.Load()}
}

// stream is what one listener has asked for.
type stream struct {
	*programme
	slot   int64
	blocks []Turn
	offset time.Duration
}

func (r *Relay) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	loops, err := airing.ParseLoops(request.PathValue("loops"))
	if err != nil {
		respond.Status(w, http.StatusBadRequest, err.Error())
		return
	}
	defer r.listeners.Add(-1)
	if r.listeners.Add(1) > MaxListeners {
		respond.Status(w, http.StatusServiceUnavailable, fmt.Sprintf("this router has its limit of %d listeners", MaxListeners))
		return
	}
	s, err := r.find(request, loops)
	if err != nil {
		r.warn(request.Context(), err)
		respond.Error(w, err)
		return
	}
	w.Header().Set("Content-Type", "application/octet-stream")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	// nginx would otherwise hold blocks back.
	w.Header().Set("X-Accel-Buffering", "no")
	if request.Method != http.MethodHead {
		r.send(request.Context(), w, s)
	}
}

func (r *Relay) find(request *http.Request, loops []int) (s stream, err error) {
	ctx := request.Context()
	title, err := r.config.Library.Revision(ctx, request.PathValue("channel"), request.PathValue("revision"))
	if err != nil {
		return s, err
	}
	if s.programme, err = programmeOf(ctx, title); err != nil {
		return s, err
	}
	s.offset = r.config.Offset(ctx)
	slot, ok := respond.Index(request.PathValue("slot"), math.MaxInt)
	s.slot = int64(slot)
	if present := s.slotAt(time.Now().Add(s.offset)); !ok || s.slot < present || s.slot > present+1 {
		return s, respond.AbsentError(fmt.Sprintf("only slots %d and %d can be heard now", present, present+1))
	}
	for _, loop := range loops {
		if loop >= s.Loops() {
			return s, respond.AbsentError(fmt.Sprintf("the title's loops are 0 to %d", s.Loops()-1))
		}
		turns, err := s.turns(ctx, broadcast.Airing{Loop: loop, Slot: s.slot})
		if err != nil {
			return s, err
		}
		s.blocks = append(s.blocks, turns...)
	}
	slices.SortStableFunc(s.blocks, func(a, b Turn) int { return a.from.Compare(b.from) })
	return s, nil
}

// send leaves out a block that cannot be had. The viewer finds that one as it would a lost one.
func (r *Relay) send(ctx context.Context, w http.ResponseWriter, s stream) {
	end := s.start(s.slot + 1).Add(overtime - s.offset)
	inTime, cancel := context.WithDeadline(ctx, end)
	defer cancel()
	controller := http.NewResponseController(w)
	_ = controller.SetWriteDeadline(end) // The server clears it after the response.
	_ = controller.Flush()               // A listener that has gone shows in the writes.

	missed := len(s.blocks)
	read := func(ctx context.Context, turn Turn) ([]byte, error) { return r.read(ctx, s, turn) }
	for turn, result := range readAhead(inTime, s.blocks, relayAhead, read) {
		if result.err != nil {
			r.warn(ctx, result.err)
			continue
		}
		if !sleepUntil(inTime, turn.from.Add(-s.offset)) {
			break
		}
		_, headerErr := w.Write(airing.Block{Piece: turn.Piece, Index: turn.Index, Data: result.data}.Header())
		if _, err := w.Write(result.data); errors.Join(headerErr, err, controller.Flush()) != nil {
			break
		}
		missed--
		r.sentBytes.Add(int64(turn.Size))
		r.config.Served(turn.Size)
	}
	// A listener that left wanted no more.
	if ctx.Err() == nil || !time.Now().Before(end) {
		r.missedBlocks.Add(int64(missed))
	}
}

var errPassed = fmt.Errorf("the block has aired and is no longer cached: %w", store.ErrNotFound)

// read fetches a block at most once for a slot, however small the cache and however far behind the listener.
func (r *Relay) read(ctx context.Context, s stream, turn Turn) ([]byte, error) {
	return r.recent.Bytes(ctx, string(turn.Hash[:]), func(ctx context.Context) ([]byte, error) {
		if !r.taken.Contains(taking{turn.Hash, s.slot}) {
			data, err := r.config.Fetch(ctx, s.title, turn)
			if err == nil {
				r.taken.Add(taking{turn.Hash, s.slot}, struct{}{})
			}
			return data, err
		}
		if data, ok := r.config.Stored(turn); ok {
			return data, nil
		}
		return nil, errPassed
	})
}

func (r *Relay) warn(ctx context.Context, err error) {
	if ctx.Err() == nil && !errors.Is(err, store.ErrNotFound) {
		r.warnings.Do(func() { r.config.Log.Warn("cannot relay a loop", "error", err) })
	}
}

// ServeClock answers a request for airing.ClockPath.
func ServeClock(w http.ResponseWriter, now time.Time) {
	httpserver.JSON(w, airing.Clock{Now: now.UnixMilli()})
}
