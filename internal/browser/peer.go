// Package browser runs a peer in a web page: it joins package host to the page and its player. It is pure,
// and is compiled to WebAssembly: the page only moves bytes between it and fetch, a WebSocket and WebRTC.
package browser

import (
	"cmp"
	"encoding/json"
	"fmt"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/feed"
	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/segment"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/wire"
)

// Peer is one page in the swarm of one revision. It waits for the opening event.
type Peer struct {
	// Open sets up the delivery mode. A module links only the one that it names here.
	Open func(now time.Duration, s Setup) (*host.Host, Mode, error)

	manifest *manifest.Manifest
	host     *host.Host
	mode     Mode

	preferences Preferences
	requests    map[int]*feed.Request
	// blocks are by piece, then by index.
	blocks map[int]map[int][]byte
	links  links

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
	if opened := p.host != nil; opened == (event.Kind == eventOpen) {
		return fmt.Errorf("event %q is out of turn", event.Kind)
	}
	switch event.Kind {
	case eventOpen:
		return decoded(now, event, p.open)
	case eventPrefer:
		return decoded(now, event, p.prefer)
	case EventStep:
		return decoded(now, event, p.step)
	case eventAsk:
		return decoded(now, event, func(_ time.Duration, a ask) error { return p.ask(event.ID, a) })
	case eventWithdraw:
		p.mode.Withdraw(p.requests[event.ID])
		delete(p.requests, event.ID)
	case eventHead:
		if mode, isLive := p.mode.(LiveMode); isLive {
			mode.Hear(now, event.Data)
		}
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

func (p *Peer) open(now time.Duration, o Opening) (err error) {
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
	p.preferences = o.Preferences
	p.requests, p.blocks, p.links.byID = map[int]*feed.Request{}, map[int]map[int][]byte{}, map[int]*link{}
	p.host, p.mode, err = p.Open(now, Setup{
		Opening: o, Settings: settings, Ladder: ladder, World: World{p},
		Host: host.Config{
			Channel: o.Channel, Manifest: p.manifest, Key: o.Key, Private: o.Preferences.Private,
			Router: o.Router, RouterDown: o.RouterDown, Peers: o.Peers, ICEServers: o.ICEServers,
		},
	})
	return err
}

func (p *Peer) prefer(now time.Duration, wanted Preferences) error {
	before := p.preferences
	p.preferences = wanted
	p.mode.Prefer(now, before, wanted)
	if wanted.Private != before.Private || wanted.Uplink != before.Uplink {
		p.host.SetPrivate(now, wanted.Private)
		p.host.Announce(now)
	}
	return nil
}

func (p *Peer) ask(id int, a ask) error {
	m := p.manifest
	if a.Piece < 0 || a.Cell < 0 || a.Cell >= len(m.Cells) {
		return errNoSegment
	}
	cells := m.Layer(a.Cell)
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
	p.requests[id].Miss = func() {
		delete(p.requests, id)
		p.command(commandMiss, id, nil)
	}
	return p.mode.Ask(p.requests[id])
}

func (p *Peer) block(id wire.BlockID, _ engine.Hash) ([]byte, bool) {
	data, held := p.blocks[id.Piece][id.Index]
	return data, held
}

func (p *Peer) step(now time.Duration, seen playback) error {
	p.host.SetPlayback(host.Playback{Stalls: seen.Stalls, StallMillis: seen.StallMillis, Direct: seen.Direct})
	p.mode.Drive(now, seconds(seen.Playhead), min(max(seen.Speed, 1), 16), p.block)
	pause := p.tendUploads(now, p.host.Step(now))

	counters, state := p.mode.Counters(), p.host.Status()
	current := status{
		Peers: p.mode.Neighbours(), FromServers: counters.FromServers, FromPeers: counters.FromPeers, Uploaded: counters.Uploaded,
		Barred: state.Barred,
	}
	if problem := cmp.Or(state.ServerError, state.TrackerError, state.LinkError); problem != nil {
		current.Problem = problem.Error()
	}
	if current != p.shown {
		p.shown = current
		p.commandJSON(commandStatus, 0, current)
	}
	p.command(CommandWake, int(pause.Milliseconds())+1, nil)
	return nil
}
