// Package modepeer is a page's peer for titles in the Scheduled and Broadcast modes. It is pure. It stands
// apart from package browser so that the module for Mesh need not carry it.
package modepeer

import (
	"encoding/json"
	"errors"
	"time"

	"github.com/shoalvideo/shoal/internal/browser"
	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/host/modes"
	"github.com/shoalvideo/shoal/internal/loops/airing"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/wire"
)

// Messages beyond those of package browser, and what their Data is. web/src/plugin/delivery.ts is the other end.
const (
	eventClock       = "clock"       // airing.Clock, as of now; Broadcast needs one before the opening
	eventStreamed    = "streamed"    // the next bytes of a stream
	eventStreamEnded = "streamEnded" // why it was refused or cut short, or nothing

	commandListen    = "listen"    // a stream's URL
	commandHangUp    = "hangUp"    // nothing
	commandReadClock = "readClock" // nothing
	commandDelivery  = "delivery"  // delivery
	commandReopen    = "reopen"    // nothing; the mode no longer suits, so the page opens a new peer
)

type delivery struct {
	Mode          manifest.Mode `json:"mode"`
	FromBroadcast int64         `json:"fromBroadcast"`
}

// Peer is a browser.Peer in whichever mode suits the page.
type Peer struct {
	inner  browser.Peer
	setup  browser.Setup
	mode   manifest.Mode
	engine engine.OnDemand
	// aerial is nil but for Broadcast.
	aerial  *modes.Aerial
	streams map[int]*airing.Splitter
	// offset leads from the peer's clock to the servers'. It is 0 until that has been read.
	offset time.Duration

	shown    delivery
	commands []browser.Message
}

// New returns a peer that waits for the opening event.
func New() *Peer {
	p := &Peer{streams: map[int]*airing.Splitter{}}
	p.inner.Open = p.open
	return p
}

// Handle is as for a browser.Peer.
func (p *Peer) Handle(now time.Duration, event browser.Message) []browser.Message {
	p.commands = nil
	switch event.Kind {
	case eventClock:
		p.setClock(now, event.Data)
	case eventStreamed:
		p.split(now, event.ID, event.Data)
	case eventStreamEnded:
		p.endStream(now, event.ID, string(event.Data))
	default:
		commands := p.inner.Handle(now, event)
		if event.Kind == browser.EventStep && p.engine != nil {
			p.tend(now)
		}
		return append(commands, p.commands...)
	}
	return p.commands
}

func (p *Peer) command(kind string, id int, data []byte) {
	p.commands = append(p.commands, browser.Message{Kind: kind, ID: id, Data: data})
}

// choose heeds only a layer that is pinned. The looped one is played even in a small player, at no cost to the servers.
func (p *Peer) choose(wanted browser.Preferences) modes.Plan {
	s := p.setup
	viewer := modes.Viewer{Ladders: []titles.Ladder{s.Ladder}, Private: wanted.Private, Unreached: p.offset == 0 || s.Host.Router == "" || s.Host.RouterDown}
	if wanted.Pinned {
		viewer.Device = wanted.Device(titles.Of(s.Host.Manifest, s.Ladder))
	}
	return modes.Choose(s.Host.Manifest, s.Settings, viewer)
}

func (p *Peer) open(now time.Duration, s browser.Setup) (*host.Host, browser.Mode, error) {
	p.setup = s
	plan := p.choose(s.Opening.Preferences)
	p.mode = plan.Mode
	h, mode, err := browser.OnDemandWith(now, s, func(now time.Duration, s browser.Setup, device mesh.Config, title engine.Title) (h *host.Host, _ engine.OnDemand) {
		switch plan.Mode {
		case manifest.Scheduled:
			h, p.engine = modes.Scheduled(now, s.Host, device, s.Settings.Delivery.Scheduled, title, s.World)
		case manifest.Broadcast:
			p.aerial, p.engine = modes.Broadcast(now, s.Host, device, plan.Layout, s.World, modes.Carriers{Streams: streams{p}, ServerTime: now + p.offset})
			h = p.aerial.Host.Host
		default:
			h, p.engine = browser.StartMesh(now, s, device, title)
		}
		return h, p.engine
	})
	return h, choosy{mode, p}, err
}

// choosy leaves Broadcast when the viewer picks a layer that is not looped.
type choosy struct {
	browser.Mode
	peer *Peer
}

func (c choosy) Prefer(now time.Duration, before, wanted browser.Preferences) {
	c.Mode.Prefer(now, before, wanted)
	if p := c.peer; p.mode == manifest.Broadcast && p.choose(wanted).Mode != p.mode {
		p.command(commandReopen, 0, nil)
	}
}

func (p *Peer) tend(now time.Duration) {
	if p.aerial != nil && p.aerial.Tend(now) {
		p.command(browser.CommandWake, 0, nil)
	}
	if current := (delivery{p.mode, p.engine.Counters().FromLoops}); current != p.shown {
		p.shown = current
		data, _ := json.Marshal(current) // Text and a number cannot fail.
		p.command(commandDelivery, 0, data)
	}
}

func (p *Peer) setClock(now time.Duration, data []byte) {
	clock, err := airing.ParseClock(data)
	if err != nil {
		return
	}
	if p.offset = time.Duration(clock.UnixNano()) - now; p.aerial != nil {
		p.aerial.SetClock(now, now+p.offset)
	}
}

func (p *Peer) split(now time.Duration, id int, data []byte) {
	splitter := p.streams[id]
	if splitter == nil {
		return
	}
	blocks, err := splitter.Feed(data)
	for _, block := range blocks {
		p.aerial.Heard(now, wire.BlockID{Piece: block.Piece, Index: block.Index}, host.Hashed(block.Data))
	}
	if err != nil {
		streams{p}.HangUp(id)
		p.aerial.StreamEnded(now, id, err)
	}
}

func (p *Peer) endStream(now time.Duration, id int, reason string) {
	if p.streams[id] == nil {
		return
	}
	var cause error
	if delete(p.streams, id); reason != "" {
		cause = errors.New("the router's stream failed: " + reason)
	}
	p.aerial.StreamEnded(now, id, cause)
}

// streams turns the aerial's calls into commands for the page.
type streams struct{ *Peer }

func (s streams) Listen(id int, url string) {
	s.streams[id] = new(airing.Splitter)
	s.command(commandListen, id, []byte(url))
}

func (s streams) HangUp(id int) {
	delete(s.streams, id)
	s.command(commandHangUp, id, nil)
}

func (s streams) ReadClock() { s.command(commandReadClock, 0, nil) }
