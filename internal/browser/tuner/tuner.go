// Package tuner runs the channel monitor in a web page. It is pure, and is part of the live WebAssembly module.
// web/src/player/monitor.ts is the other end.
package tuner

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/shoalvideo/shoal/internal/browser"
	"github.com/shoalvideo/shoal/internal/engine/monitor"
	"github.com/shoalvideo/shoal/internal/lineup"
	"github.com/shoalvideo/shoal/internal/wire"
)

// Events, and what their Data is.
const (
	EventOpen    = "monitor" // opening; the first event
	eventWatch   = "watch"   // the name of the channel that is turned to; leads to commandRow
	eventPrivate = "private" // nothing; ID is 1 for a viewer who does not share, else 0
	eventFetched = "fetched" // the body
	eventHistory = "history" // nothing; leads to commandHistory
	eventStep    = "step"    // nothing
)

// Commands, and what their Data is.
const (
	commandWake    = "wake"    // nothing; ID is the most milliseconds until the next step
	commandFetch   = "fetch"   // a path below the base URL
	commandRow     = "row"     // row
	commandChoices = "choices" // choices
	commandHistory = "history" // what the page is to keep for the next opening
	commandFail    = "fail"    // the reason
)

var errOutOfTurn = errors.New("it is unknown or out of turn")

type opening struct {
	History string `json:"history"`
	Seed    uint64 `json:"seed"`
}

type row struct {
	Manifest string `json:"manifest,omitempty"`
	Settings string `json:"settings,omitempty"`
	// Peers leaves out the transmitter, which every engine starts with.
	Peers []wire.PeerID `json:"peers,omitempty"`
}

type choices struct {
	Current lineup.Channel `json:"current,omitzero"`
	Up      lineup.Channel `json:"up,omitzero"`
	Down    lineup.Channel `json:"down,omitzero"`
	Back    lineup.Channel `json:"back,omitzero"`
}

// Tuner lasts as long as the page. Its zero value waits for EventOpen.
type Tuner struct {
	monitor  *monitor.Monitor
	current  string
	shown    choices
	commands []browser.Message
}

// Handle takes an event with the time since the tuner was made, and returns what the page must do, in order.
func (t *Tuner) Handle(now time.Duration, event browser.Message) []browser.Message {
	t.commands = nil
	if err := t.handle(now, event); err != nil {
		t.command(commandFail, 0, fmt.Appendf(nil, "event %q: %v", event.Kind, err))
	} else {
		t.step(now)
	}
	return t.commands
}

func (t *Tuner) handle(now time.Duration, event browser.Message) error {
	if opened := t.monitor != nil; opened == (event.Kind == EventOpen) {
		return errOutOfTurn
	}
	switch event.Kind {
	case EventOpen:
		var o opening
		if err := json.Unmarshal(event.Data, &o); err != nil {
			return err
		}
		t.monitor = monitor.New(now, monitor.Config{Seed: o.Seed, History: []byte(o.History)})
	case eventWatch:
		t.current = string(event.Data)
		r := t.monitor.Row(now, t.current)
		t.commandJSON(commandRow, row{Manifest: string(r.Manifest), Settings: string(r.Settings), Peers: r.Peers[1:]})
		t.monitor.Watch(now, t.current)
	case eventPrivate:
		t.monitor.SetPrivate(event.ID != 0)
	case eventFetched:
		_ = t.monitor.Fetched(now, event.ID, event.Data) // What was of no use is asked for again.
	case eventHistory:
		t.command(commandHistory, 0, t.monitor.History(now))
	case eventStep:
	default:
		return errOutOfTurn
	}
	return nil
}

func (t *Tuner) step(now time.Duration) {
	m := t.monitor
	for _, fetch := range m.Step(now) {
		t.command(commandFetch, fetch.ID, []byte(fetch.Path))
	}
	var c choices
	c.Current, _ = m.Lineup().Find(t.current)
	c.Up, _ = m.Up()
	c.Down, _ = m.Down()
	c.Back, _ = m.Back()
	if c != t.shown {
		t.shown = c
		t.commandJSON(commandChoices, c)
	}
	t.command(commandWake, int(m.Pause(now).Milliseconds())+1, nil)
}

func (t *Tuner) command(kind string, id int, data []byte) {
	t.commands = append(t.commands, browser.Message{Kind: kind, ID: id, Data: data})
}

func (t *Tuner) commandJSON(kind string, value any) {
	data, _ := json.Marshal(value) // Strings and numbers cannot fail.
	t.command(kind, 0, data)
}
