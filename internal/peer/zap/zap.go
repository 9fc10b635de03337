// Package zap is a native viewer who switches between a Swarm's live channels, with a channel monitor.
package zap

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/monitor"
	"github.com/shoalvideo/shoal/internal/lineup"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/peer/watch"
)

// Config sets up a Viewer.
type Config struct {
	// Viewer is for each channel. Its Peers, ICEServers, Asked, For and OnPlay are replaced.
	Viewer watch.LiveConfig
	// OnPlay, if set, is called as watch.LiveConfig's is.
	OnPlay func(*Stay, watch.Played)
	// History is from an earlier Viewer.
	History []byte
	// Unmonitored keeps nothing ready but the line-up.
	Unmonitored bool
}

// Viewer is safe for concurrent use.
type Viewer struct {
	config Config
	// entrance has the connections that all channels share.
	entrance *peer.Channel
	epoch    time.Time
	running  context.Context
	stop     context.CancelFunc
	workers  sync.WaitGroup
	wake     chan struct{}

	mu      sync.Mutex
	monitor *monitor.Monitor
	stay    *Stay
}

// Open starts to play the channel at a URL. The viewer goes on until ctx ends or it is closed.
func Open(ctx context.Context, channelURL string, config Config) (*Viewer, error) {
	epoch := time.Now()
	entrance, err := peer.Open(ctx, channelURL)
	if err != nil {
		return nil, err
	}
	v := &Viewer{
		config: config, entrance: entrance, epoch: epoch, wake: make(chan struct{}, 1),
		monitor: monitor.New(0, monitor.Config{Seed: rand.Uint64(), History: config.History}),
	}
	v.running, v.stop = context.WithCancel(ctx)
	v.monitor.SetPrivate(config.Viewer.Private)
	v.update(func(now time.Duration) { v.begin(now, &Stay{Channel: entrance.Name, Began: epoch}, entrance, nil) })
	v.workers.Go(v.runMonitor)
	return v, nil
}

// Close returns the history, for the device to keep.
func (v *Viewer) Close() (history []byte) {
	v.update(func(now time.Duration) {
		v.stop()
		v.monitor.Watch(now, "")
		history = v.monitor.History(now)
	})
	v.workers.Wait()
	v.entrance.Close()
	return history
}

// Stay returns the one on the current channel.
func (v *Viewer) Stay() *Stay {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.stay
}

// Lineup is empty until the Swarm has answered.
func (v *Viewer) Lineup() lineup.Lineup {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.monitor.Lineup()
}

// Row returns what is ready for a switch to a channel.
func (v *Viewer) Row(name string) monitor.Row {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.monitor.Row(time.Since(v.epoch), name)
}

// Up switches to the next channel. Like Down, Back and Tune, it does not wait, and returns nil if there is nowhere to go.
func (v *Viewer) Up() *Stay { return v.turn(v.monitor.Up) }

// Down switches to the channel before this one in the line-up.
func (v *Viewer) Down() *Stay { return v.turn(v.monitor.Down) }

// Back switches to the channel that was watched before.
func (v *Viewer) Back() *Stay { return v.turn(v.monitor.Back) }

// Tune switches to any other channel of the Swarm.
func (v *Viewer) Tune(name string) *Stay {
	return v.turn(func() (lineup.Channel, bool) { return lineup.Channel{Name: name}, name != v.stay.Channel })
}

func (v *Viewer) turn(choose func() (lineup.Channel, bool)) (stay *Stay) {
	pressed := time.Now()
	v.update(func(now time.Duration) {
		if target, found := choose(); found && v.running.Err() == nil {
			row := v.monitor.Row(now, target.Name)
			channel := v.ready(target.Name, row)
			stay = &Stay{Channel: target.Name, Began: pressed, Hit: channel != nil, Peers: len(row.Peers) - 1}
			v.begin(now, stay, channel, row.Peers[1:])
		}
	})
	return stay
}

// update calls change with the viewer locked, and has the monitor take a step soon after.
func (v *Viewer) update(change func(now time.Duration)) {
	v.mu.Lock()
	defer v.mu.Unlock()
	change(time.Since(v.epoch))
	select {
	case v.wake <- struct{}{}:
	default:
	}
}

func (v *Viewer) runMonitor() {
	for v.running.Err() == nil {
		v.mu.Lock()
		now := time.Since(v.epoch)
		fetches, pause := v.monitor.Step(now), v.monitor.Pause(now)
		v.mu.Unlock()
		for _, f := range fetches {
			if !v.config.Unmonitored || f.Path == lineup.Path {
				v.workers.Go(func() { v.fetch(f) })
			}
		}
		select {
		case <-v.running.Done():
		case <-v.wake:
		case <-time.After(pause):
		}
	}
}

func (v *Viewer) fetch(f monitor.Fetch) {
	data, err := v.entrance.GetFromBase(v.running, f.Path)
	if err == nil {
		v.update(func(now time.Duration) { err = v.monitor.Fetched(now, f.ID, data) })
	}
	if err != nil && v.running.Err() == nil {
		v.config.Viewer.Log.Debug("the channel monitor will ask again", "error", err)
	}
}
