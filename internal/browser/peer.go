// Package browser hosts the engine in a web page. It is pure, and is compiled to WebAssembly:
// the page only moves bytes between it and fetch, a WebSocket and WebRTC.
package browser

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/feed"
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
	channel  string
	manifest *manifest.Manifest
	title    engine.Title
	engine   *mesh.Engine
	feed     *feed.Feed
	random   *rand.Rand

	preferences preferences
	// cautious is set while that estimate holds the layer down.
	cautious bool
	playback playback
	requests map[int]*feed.Request
	blocks   map[wire.BlockID][]byte

	servers servers
	tracker tracker
	links   links

	lastID   int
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
		p.announce(now)
	case eventFetched:
		p.endFetch(now, event.ID, event.Data, nil)
	case eventFetchFailed:
		p.endFetch(now, event.ID, nil, fetchError(string(event.Data)))
	case eventTrackerOpened:
		p.trackerOpened(now)
	case eventTrackerMessage:
		p.hearTracker(now, event.Data)
	case eventTrackerClosed:
		p.loseTracker(now, "the tracker cannot be reached")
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

func (p *Peer) newID() int {
	p.lastID++
	return p.lastID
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
	p.channel, p.tracker.key, p.preferences = o.Channel, o.Key, o.Preferences
	p.tracker.self = wire.IDOf(o.Key)

	config := mesh.DefaultConfig()
	config.Seed, config.Uplink, config.CacheSize = uint64(p.tracker.self), p.uplink(), cacheSize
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

	p.engine, p.feed = mesh.New(now, config, p.title), feed.New(p.manifest, p.title)
	p.feed.Skip(min(max(o.Next, 0), p.title.Pieces))
	p.random = rand.New(rand.NewPCG(config.Seed, 1))
	p.requests, p.blocks = map[int]*feed.Request{}, map[wire.BlockID][]byte{}
	p.servers.fetches, p.servers.partRetry = map[int]*fetch{}, map[int]time.Duration{}
	p.links.byID, p.links.byPeer = map[int]*link{}, map[wire.PeerID]*link{}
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
		if wanted.Private {
			p.isolate(now)
		}
		p.announce(now)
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
	p.playback = seen
	p.feed.Observe(seconds(seen.Playhead), min(max(seen.Speed, 1), 16))
	p.tendTracker(now)
	p.expireFetches(now)
	p.feed.Drive(now, p.engine, func(id wire.BlockID, _ engine.Hash) ([]byte, bool) {
		data, held := p.blocks[id]
		return data, held
	})
	if p.cautious && p.engine.Buffered() >= min(seconds(seen.Playhead)+cautiousBuffer, p.title.Duration) {
		p.setDevice(now)
		p.engine.Replan()
	}
	p.carryOut(now)
	p.startFetches(now)
	pause := p.tendUploads(now, p.engine.Pause(now))

	counters := p.engine.Counters()
	current := status{
		Peers: p.engine.Neighbours(), FromServers: counters.FromServers, FromPeers: counters.FromPeers, Uploaded: counters.Uploaded,
		Barred: p.tracker.barred, Problem: cmp.Or(p.servers.problem, p.tracker.problem, p.links.problem),
	}
	if current != p.shown {
		p.shown = current
		p.commandJSON(commandStatus, 0, current)
	}
	p.command(commandWake, int(pause.Milliseconds())+1, nil)
	return nil
}

// carryOut calls nothing that makes the engine act, which would overwrite the list.
func (p *Peer) carryOut(now time.Duration) {
	for _, action := range p.engine.Step(now) {
		switch a := action.(type) {
		case engine.Describe:
			p.describe(now, a.Piece)
		case engine.Fetch:
			p.servers.waiting = append(p.servers.waiting, a)
		case engine.Abort:
			p.abort(a.Block)
		case engine.Dial:
			p.openLink(a.Peer, "")
		case engine.Drop:
			p.drop(a.Peer)
		case engine.Send:
			p.send(a)
		case engine.Upload:
			p.queueUpload(a)
		case engine.Evict:
			for index := range p.engine.Blocks(a.Piece) {
				delete(p.blocks, wire.BlockID{Piece: a.Piece, Index: index})
			}
		}
	}
}
