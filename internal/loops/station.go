package loops

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/shoalvideo/shoal/internal/engine/broadcast"
	"github.com/shoalvideo/shoal/internal/library"
	"github.com/shoalvideo/shoal/internal/loops/airing"
	"github.com/shoalvideo/shoal/internal/loops/multicast"
	"github.com/shoalvideo/shoal/internal/memcache"
	"github.com/shoalvideo/shoal/internal/units"
)

const (
	// Replicas plan on the same whole seconds, so that they hand a loop over between the same two slots.
	planEvery = time.Second
	// notice is how long before its slot an airing is begun, at most. Its first blocks are read meanwhile.
	notice = 2 * planEvery
	// stationAhead blocks are read before their turn.
	stationAhead = 4
	// peakShare of the cap is the most that loops take at any time, so that HTTP always moves.
	peakShare = 0.95
	peakBurst = 50 * time.Millisecond
	warnEvery = time.Minute
)

// Network is a transmitter's place among its replicas and on its network. With the zero value it is alone.
type Network struct {
	Multicast multicast.Options
	// Members lists the ready transmitters, as membership.Group.Lookup does. Self is this one's entry.
	Members func(context.Context) ([]string, error)
	Self    string
	// Socket, if set, is used in place of one opened by Multicast.
	Socket multicast.Socket
}

// StationConfig connects a station to its transmitter.
type StationConfig struct {
	Network
	Library *library.Library
	// Channels names those that may have a group. It must not wait.
	Channels func() []string
	// Bandwidth is the transmitter's cap, or zero for none.
	Bandwidth units.Rate
	// Charge is told of the bytes that are sent. It must not wait.
	Charge func(bytes int)
	Log    *slog.Logger
}

// StationAccount is a station's account of itself.
type StationAccount struct {
	// Sending and Refused are the loops that it owns, within its limits and past them.
	Sending, Refused int64
	// SentBytes include parity and the datagrams' headers. MissedBlocks were not sent in their slot.
	SentBytes, MissedBlocks int64
}

// Station sends one transmitter's share of the loops by multicast.
type Station struct {
	config StationConfig
	peak   *rate.Limiter
	// ready is read for every plan, but a slow answer does not hold one up.
	ready memcache.Polled[[]string]
	// warnings holds a *rate.Sometimes for each message.
	warnings sync.Map

	sending, refused, sentBytes, missedBlocks atomic.Int64
}

// NewStation returns a station that is silent until Run.
func NewStation(config StationConfig) *Station {
	s := &Station{config: config, peak: rate.NewLimiter(rate.Inf, 0)}
	s.ready.Interval, s.ready.Read = planEvery/4, s.lookUp
	if perSecond := peakShare * config.Bandwidth.BytesPerSecond(); perSecond > 0 {
		s.peak = rate.NewLimiter(rate.Limit(perSecond), max(int(perSecond*peakBurst.Seconds()), multicast.MaxBurst))
	}
	return s
}

// Account returns the station's figures.
func (s *Station) Account() StationAccount {
	return StationAccount{Sending: s.sending.Load(), Refused: s.refused.Load(), SentBytes: s.sentBytes.Load(), MissedBlocks: s.missedBlocks.Load()}
}

// Run sends until ctx ends. It opens no socket before it has a loop.
func (s *Station) Run(ctx context.Context) {
	var sender *multicast.Sender
	var airings sync.WaitGroup
	// Every slot that starts by this time has been begun.
	planned := time.Now()
	for now := planned; sleepUntil(ctx, now); now = time.Now().Truncate(planEvery).Add(planEvery) {
		loops := s.plan(ctx)
		if sender == nil && len(loops) > 0 {
			if sender = s.openSender(ctx); sender == nil {
				loops = nil
			}
		}
		s.sending.Store(int64(len(loops)))
		horizon := now.Add(notice)
		for _, l := range loops {
			for slot := max(l.slotAt(planned)+1, l.slotAt(time.Now())); slot <= l.slotAt(horizon); slot++ {
				airings.Go(func() { s.air(ctx, sender, l, slot) })
			}
		}
		planned = horizon
	}
	airings.Wait()
	s.sending.Store(0)
	if sender != nil {
		_ = sender.Close()
	}
}

func (s *Station) plan(ctx context.Context) []loop {
	owned := s.owned(ctx)
	admitted, wanted := admit(owned, s.config.Bandwidth)
	s.refused.Store(int64(len(owned) - len(admitted)))
	if len(admitted) < len(owned) {
		s.warn(ctx, "some loops are not sent, since they are past this transmitter's limits; add transmitters or bandwidth, or loop a lower layer",
			"loops", len(owned), "unsent", len(owned)-len(admitted), "maxLoops", MaxLoops,
			"rate", wanted, "maxRate", units.Rate(UplinkShare*float64(s.config.Bandwidth)))
	}
	return admitted
}

func (s *Station) openSender(ctx context.Context) *multicast.Sender {
	if s.config.Socket != nil {
		return &multicast.Sender{Socket: s.config.Socket, Spend: s.spend}
	}
	sender, err := multicast.NewSender(s.config.Multicast, s.spend)
	if err != nil {
		s.warn(ctx, "cannot send multicast", "error", err)
	}
	return sender
}

func (s *Station) spend(ctx context.Context, bytes int) error {
	if err := s.peak.WaitN(ctx, bytes); err != nil {
		return err
	}
	s.config.Charge(bytes)
	s.sentBytes.Add(int64(bytes))
	return nil
}

// air sends one slot of one loop. What is not out by the end of the next slot's gap is dropped, so a loop never falls behind.
func (s *Station) air(ctx context.Context, sender *multicast.Sender, l loop, slot int64) {
	inTime, cancel := context.WithDeadline(ctx, l.start(slot+1).Add(l.Gap))
	defer cancel()
	turns, failure := l.turns(inTime, broadcast.Airing{Loop: l.number, Slot: slot})
	missed := len(turns)
	read := func(ctx context.Context, turn Turn) ([]byte, error) {
		return l.title.Block(ctx, turn.Piece, turn.Block)
	}
	for turn, result := range readAhead(inTime, turns, stationAhead, read) {
		if result.err != nil {
			failure = result.err
			continue
		}
		block := airing.Block{Piece: turn.Piece, Index: turn.Index, Data: result.data}
		if err := sender.Send(inTime, l.groups.Of(l.number), l.tag, block, turn.from, turn.until); err != nil {
			failure = err
			break
		}
		missed--
	}
	if failure == nil && missed > 0 {
		failure = inTime.Err()
	}
	if failure != nil && ctx.Err() == nil {
		s.missedBlocks.Add(int64(missed))
		s.warn(ctx, "a loop was not sent whole in its slot", "channel", l.title.Channel, "loop", l.number, "error", failure)
	}
}

func (s *Station) warn(ctx context.Context, message string, args ...any) {
	entry, _ := s.warnings.LoadOrStore(message, &rate.Sometimes{Interval: warnEvery})
	if sometimes, ok := entry.(*rate.Sometimes); ok && ctx.Err() == nil {
		sometimes.Do(func() { s.config.Log.Warn(message, args...) })
	}
}
