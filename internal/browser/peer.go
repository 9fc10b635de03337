// Package browser runs a peer in a web page: it joins package host to the page and its player. It is pure,
// and is compiled to WebAssembly: the page only moves bytes between it and fetch, a WebSocket and WebRTC.
package browser

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/feed"
	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/host/ondemand"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/segment"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/wire"
)

// cacheSize is small because WebAssembly never gives memory back, and phones have little.
const cacheSize = 48 << 20

// The page's estimate of the bandwidth, which rests on one small piece, bounds the layer until
// so much is buffered. Then the engine can afford to find out for itself.
const cautiousBuffer = 4 * time.Second

// Peer is one page in the swarm of one revision. Its zero value waits for the opening event.
type Peer struct {
	manifest *manifest.Manifest
	title    engine.Title
	host     *host.Host
	engine   *mesh.Engine
	feed     *feed.Feed

	preferences preferences
	// cautious is set while that estimate holds the layer down.
	cautious bool
	requests map[int]*feed.Request
	blocks   map[wire.BlockID][]byte
	links    links

	shown    status
	failed   bool
	commands []Message
}

// Handle takes an event with the time since the peer was made, and returns what the page must do, in order.
// The peer keeps the event's Data. The page follows any number of events with a step.
func (p *Peer) Handle(now time.Duration, event Message) []Message {
	p.commands = nil
	if !p.failed {
		if err := p.handle(now, event); err != nil {
			p.fail(err)
		}
	}
	return p.commands
}

func (p *Peer) handle(now time.Duration, event Message) error {
	if opened := p.engine != nil; opened == (event.Kind == eventOpen) {
		return fmt.Errorf("event %q is out of turn", event.Kind)
	}
	switch event.Kind {
	case eventOpen:
		return decoded(now, event, p.open)
	case eventPrefer:
		return decoded(now, event, p.prefer)
	case eventStep:
		return decoded(now, event, p.step)
	case eventAsk:
		return decoded(now, event, func(_ time.Duration, a ask) error { return p.ask(event.ID, a) })
	case eventWithdraw:
		p.feed.Withdraw(p.requests[event.ID])
		delete(p.requests, event.ID)
	case eventLeave:
		p.host.Announce(now)
	case eventFetching:
		p.host.Progress(now, event.ID)
	case eventFetched:
		p.host.Fetched(now, event.ID, host.Hashed(event.Data))
	case eventFetchFailed:
		p.fetchFailed(now, event.ID, string(event.Data))
	case eventTrackerOpened:
		p.host.TrackerOpened(now)
	case eventTrackerMessage:
		p.hearTracker(now, event.Data)
	case eventTrackerClosed:
		p.host.TrackerClosed(now, errNoTracker)
	default:
		if l := p.links.byID[event.ID]; l != nil {
			p.handleLink(now, l, event)
		}
	}
	return nil
}

func decoded[T any](now time.Duration, event Message, handle func(time.Duration, T) error) error {
	var value T
	if err := json.Unmarshal(event.Data, &value); err != nil {
		return fmt.Errorf("event %q: %w", event.Kind, err)
	}
	return handle(now, value)
}

func (p *Peer) command(kind string, id int, data []byte) {
	p.commands = append(p.commands, Message{Kind: kind, ID: id, Data: data})
}

func (p *Peer) commandJSON(kind string, id int, value any) {
	data, err := json.Marshal(value)
	if err != nil {
		p.fail(err)
		return
	}
	p.command(kind, id, data)
}

func (p *Peer) fail(err error) {
	p.failed = true
	p.command(commandFail, 0, []byte(err.Error()))
}

func seconds(s float64) time.Duration {
	return time.Duration(min(max(s, 0), 1e9) * float64(time.Second))
}

func (p *Peer) open(now time.Duration, o opening) (err error) {
	if p.manifest, err = manifest.Parse(o.Manifest); err != nil {
		return err
	}
	settings, err := manifest.ParseSettings(o.Settings)
	if err != nil {
		settings = manifest.DefaultSettings()
	}
	ladder := titles.Main
	if o.Fallback {
		ladder = titles.Ordinary
	}
	p.title = titles.Of(p.manifest, ladder)
	p.preferences = o.Preferences

	config := mesh.DefaultConfig()
	config.Uplink, config.CacheSize = p.uplink(), cacheSize
	config.Adaptation = titles.Adapting(config.Adaptation, settings)
	// The urgent window starts where the player's own buffer ends, about a piece past the handover.
	config.UrgentWindow = max(seconds(o.Buffer)-feed.Handover-p.title.PieceDuration, 2*p.title.PieceDuration)
	config.PrefetchWindow = seconds(o.Prefetch)
	config.Device = p.device()
	if config.Device.Highest != nil && !o.Preferences.Pinned && o.Bandwidth > 0 {
		if titles.Rate(p.manifest, append(titles.Sound(p.manifest), o.Preferences.Cell)) > o.Bandwidth {
			p.cautious, config.Device.Downlink = true, o.Bandwidth
		}
	}

	p.host, p.engine = ondemand.New(now, host.Config{
		Channel: o.Channel, Manifest: p.manifest, Key: o.Key,
		Private: o.Preferences.Private, Router: o.Router, RouterDown: o.RouterDown,
	}, config, p.title, world{p})
	p.feed = feed.New(p.manifest, p.title)
	p.feed.Skip(min(max(o.Next, 0), p.title.Pieces))
	p.requests, p.blocks, p.links.byID = map[int]*feed.Request{}, map[wire.BlockID][]byte{}, map[int]*link{}
	return nil
}

func (p *Peer) uplink() float64 {
	if p.preferences.Private {
		return 0
	}
	return min(max(p.preferences.Uplink, 0), wire.MaxUplink)
}

func (p *Peer) device() (device layer.Device) {
	if cell := p.preferences.Cell; cell >= 0 && cell < len(p.title.Cells) {
		device.Highest = &p.title.Cells[cell]
		if p.preferences.Pinned {
			device.Lowest = *device.Highest
		}
	}
	return device
}

func (p *Peer) setDevice(now time.Duration) {
	p.cautious = false
	p.engine.SetDevice(now, p.device())
}

func (p *Peer) prefer(now time.Duration, wanted preferences) error {
	before := p.preferences
	p.preferences = wanted
	if wanted.Cell != before.Cell || wanted.Pinned != before.Pinned {
		p.setDevice(now)
	}
	if wanted.AtOnce {
		p.engine.Replan()
	}
	if wanted.Private != before.Private || wanted.Uplink != before.Uplink {
		p.engine.SetUplink(p.uplink())
		p.host.SetPrivate(now, wanted.Private)
		p.host.Announce(now)
	}
	return nil
}

func (p *Peer) ask(id int, a ask) error {
	m := p.manifest
	if a.Piece < 0 || a.Piece >= m.Pieces || a.Cell < 0 || a.Cell >= len(m.Cells) {
		return errors.New("the player asked for a segment that the title does not have")
	}
	cells := m.Layer(a.Cell)
	if feed.TrackOf(m, cells).Kind == manifest.Video && len(p.title.Layers) == 0 {
		return errors.New("the title has no video that this browser can play")
	}
	p.requests[id] = &feed.Request{Piece: a.Piece, Cells: cells, Answer: func(cells []int, data [][]byte) {
		delete(p.requests, id)
		joined, err := segment.Join(feed.TrackOf(m, cells), a.Piece, data)
		if err != nil {
			p.fail(err)
			return
		}
		p.commandJSON(commandLayer, id, cells[len(cells)-1])
		p.command(commandSegment, id, joined)
	}}
	p.feed.Ask(p.requests[id])
	return nil
}

func (p *Peer) step(now time.Duration, seen playback) error {
	p.host.SetPlayback(host.Playback{Stalls: seen.Stalls, StallMillis: seen.StallMillis, Direct: seen.Direct})
	p.feed.Observe(seconds(seen.Playhead), min(max(seen.Speed, 1), 16))
	p.feed.Drive(now, p.engine, func(id wire.BlockID, _ engine.Hash) ([]byte, bool) {
		data, held := p.blocks[id]
		return data, held
	})
	if p.cautious && p.engine.Buffered() >= min(seconds(seen.Playhead)+cautiousBuffer, p.title.Duration) {
		p.setDevice(now)
		p.engine.Replan()
	}
	pause := p.tendUploads(now, p.host.Step(now))

	counters, state := p.engine.Counters(), p.host.Status()
	current := status{
		Peers: p.engine.Neighbours(), FromServers: counters.FromServers, FromPeers: counters.FromPeers, Uploaded: counters.Uploaded,
		Barred: state.Barred,
	}
	if problem := cmp.Or(state.ServerError, state.TrackerError, state.LinkError); problem != nil {
		current.Problem = problem.Error()
	}
	if current != p.shown {
		p.shown = current
		p.commandJSON(commandStatus, 0, current)
	}
	p.command(commandWake, int(pause.Milliseconds())+1, nil)
	return nil
}
