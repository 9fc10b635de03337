package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/peer/watch"
	"github.com/shoalvideo/shoal/internal/peer/zap"
)

const (
	// A stay lasts from shortestStay to twice that, so that switches fall anywhere in a piece.
	shortestStay = 2500 * time.Millisecond
	// settling lets the channels' meshes form before the first switch.
	settling = 8 * time.Second
)

// way is one way to switch.
type way struct {
	name, key string
	configure func(*zap.Config)
}

var ways = []way{
	{"channel monitor", "", func(*zap.Config) {}},
	{"server fallback alone", "FallbackAlone", func(c *zap.Config) { c.Unmonitored = true }},
	{"tracker first", "TrackerFirst", func(c *zap.Config) { c.Unmonitored, c.Viewer.AfterTracker = true, true }},
}

// press is a key, and the time until the next.
type press struct {
	key key
	// channel is for number, and counts from the one on which the viewer started.
	channel int
	stay    time.Duration
}

type key int

const (
	up key = iota
	down
	back
	number
)

// planPresses has 35% up, 15% down, 20% back and 30% numbers, of which the k-th favourite is k times as rare as the first.
func planPresses(seed uint64, switches, channels int) (presses []press) {
	random := rand.New(rand.NewPCG(seed, 0))
	favourites := random.Perm(channels)
	var bounds []float64
	var sum float64
	for k := range channels {
		sum += 1 / float64(k+1)
		bounds = append(bounds, sum)
	}
	for current, previous := 0, 0; len(presses) < switches; {
		p := press{stay: shortestStay + time.Duration(random.Int64N(int64(shortestStay)))}
		switch draw := random.Float64(); {
		case draw < 0.35:
			p.key, p.channel = up, (current+1)%channels
		case draw < 0.5:
			p.key, p.channel = down, (current+channels-1)%channels
		case draw < 0.7:
			p.key, p.channel = back, previous
		default:
			rank, _ := slices.BinarySearch(bounds, sum*random.Float64())
			p.key, p.channel = number, favourites[rank]
		}
		if p.channel != current {
			presses, previous, current = append(presses, p), current, p.channel
		}
	}
	return presses
}

// switched is one switch. Times are in seconds from the key press, and infinite for what did not happen before the next.
type switched struct {
	hit                    bool
	picture, peerBlock     float64
	serverBytes, peerBytes int64
	stalls                 int
}

func switchChannels(ctx context.Context, film footage, o options) (*switching, error) {
	clip, err := recordClip(ctx, film)
	if err != nil {
		return nil, err
	}
	scratch, err := os.MkdirTemp("", "shoal-bench-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(scratch)
	// It outlasts the viewers, whose connections close in good order.
	device, err := delayPackets(ctx, o.roundTrip)
	if err != nil {
		return nil, err
	}
	defer device.Close()
	running, stop := context.WithCancel(ctx)
	defer stop()
	group, running := errgroup.WithContext(running)
	finish := func(err error) error {
		stop()
		return errors.Join(group.Wait(), err)
	}
	if err := broadcast(running, group, clip, scratch, o.channels); err != nil {
		return nil, finish(err)
	}
	for i := range o.channels * o.channelViewers {
		group.Go(func() error {
			return stayOn(running, i%o.channels, time.Duration(i)*settling/time.Duration(2*o.channels*o.channelViewers))
		})
	}
	if err := sleep(running, settling); err != nil {
		return nil, finish(err)
	}

	s := &switching{options: o, switches: make([][]switched, len(ways))}
	group.Go(func() (err error) {
		s.trips, err = probe(running)
		return err
	})
	// The ways run side by side, so that whatever loads the machine bears on all alike. They start on different channels, all of which have the same video.
	var screens screens
	presses := planPresses(o.seed, o.switches, o.channels)
	zappers, zapping := errgroup.WithContext(running)
	for i, w := range ways {
		zappers.Go(func() (err error) {
			z := zapper{way: w, home: i * o.channels / len(ways), channels: o.channels, screens: &screens}
			s.switches[i], err = z.run(zapping, shortestStay+time.Duration(i)*shortestStay/time.Duration(len(ways)), presses)
			return err
		})
	}
	if err := finish(zappers.Wait()); err != nil {
		return nil, err
	}
	return s, screens.decode(ctx)
}

// stayOn is a viewer who watches one channel until ctx ends.
func stayOn(ctx context.Context, index int, arrival time.Duration) error {
	if sleep(ctx, arrival) != nil {
		return nil
	}
	channel, err := peer.Open(ctx, stationURL(index))
	if err == nil {
		defer channel.Close()
		err = watch.NewLiveViewer(channel, viewerConfig()).Play(ctx)
	}
	if ctx.Err() != nil {
		return nil
	}
	return errors.Join(fmt.Errorf("a viewer of %s left", stationName(index)), err)
}

// zapper is the viewer who switches in one way.
type zapper struct {
	way
	home, channels int
	screens        *screens
	pictures       sync.Map // From each *zap.Stay to the time of its first picture.
}

func (z *zapper) run(ctx context.Context, wait time.Duration, presses []press) (switches []switched, _ error) {
	config := zap.Config{Viewer: viewerConfig(), OnPlay: func(stay *zap.Stay, played watch.Played) {
		if _, seen := z.pictures.LoadOrStore(stay, played.At); !seen {
			z.screens.show(stay.Manifest(), played)
		}
	}}
	z.configure(&config)
	v, err := zap.Open(ctx, stationURL(z.home), config)
	if err != nil {
		return nil, err
	}
	defer v.Close()
	if err := sleep(ctx, wait); err != nil {
		return nil, err
	}
	for _, p := range presses {
		want := stationName((z.home + p.channel) % z.channels)
		stay := [...]func() *zap.Stay{up: v.Up, down: v.Down, back: v.Back, number: func() *zap.Stay { return v.Tune(want) }}[p.key]()
		if stay == nil || stay.Channel != want {
			return nil, fmt.Errorf("%s: switch %d did not lead to %s", z.name, len(switches)+1, want)
		}
		s, err := z.observe(ctx, stay, stay.Began.Add(p.stay))
		if err != nil {
			return nil, err
		}
		switches = append(switches, s)
	}
	return switches, nil
}

func (z *zapper) observe(ctx context.Context, stay *zap.Stay, until time.Time) (switched, error) {
	s := switched{hit: stay.Hit, picture: math.Inf(1), peerBlock: math.Inf(1)}
	for time.Now().Before(until) && math.IsInf(s.peerBlock, 1) && sleep(ctx, 10*time.Millisecond) == nil {
		if stay.Outcome().Traffic.FromPeers > 0 {
			s.peerBlock = time.Since(stay.Began).Seconds()
		}
	}
	if err := sleep(ctx, time.Until(until)); err != nil {
		return s, err
	}
	if at, shown := z.pictures.Load(stay); shown {
		s.picture = at.(time.Time).Sub(stay.Began).Seconds()
	}
	outcome := stay.Outcome()
	s.serverBytes, s.peerBytes, s.stalls = outcome.Traffic.FromServers, outcome.Traffic.FromPeers, outcome.Playback.Stalls
	return s, nil
}
