// Package loops carries a Broadcast channel's loops. A transmitter's Station sends them by multicast, and
// a router's Relay streams them over HTTP. Both follow broadcast.Layout by the clock, and so need no word from anyone.
package loops

import (
	"context"
	"iter"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/broadcast"
	"github.com/shoalvideo/shoal/internal/library"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/respond"
)

const errNotLooped = respond.AbsentError("the channel's delivery mode is not Broadcast")

// programme is one revision, as its channel's settings have it looped.
type programme struct {
	title    *library.Title
	settings manifest.BroadcastSettings
	broadcast.Layout
}

func programmeOf(ctx context.Context, title *library.Title) (*programme, error) {
	data, err := title.Settings(ctx)
	if err != nil {
		return nil, err
	}
	settings, err := manifest.ParseSettings(data)
	if err != nil {
		return nil, err
	}
	if settings.Delivery.Mode != manifest.Broadcast || title.Manifest.Live != nil {
		return nil, errNotLooped
	}
	return &programme{title, settings.Delivery.Broadcast, broadcast.NewLayout(title.Manifest, settings.Delivery.Broadcast)}, nil
}

var epoch = time.Unix(0, 0)

func (p *programme) slotAt(t time.Time) int64   { return p.SlotAt(t.Sub(epoch)) }
func (p *programme) start(slot int64) time.Time { return epoch.Add(p.SlotStart(slot)) }

// Turn is a block, and its part of a slot on the servers' clock.
type Turn struct {
	Piece, Index int
	manifest.Block
	from, until time.Time
}

// turns shares a slot among an airing's blocks by their size.
func (p *programme) turns(ctx context.Context, a broadcast.Airing) ([]Turn, error) {
	chunk, airs := p.Airs(a)
	if !airs {
		return nil, nil
	}
	var turns []Turn
	total := 0
	for piece, end := p.Pieces(chunk); piece < end; piece++ {
		blocks, err := p.title.Blocks(ctx, piece)
		if err != nil {
			return nil, err
		}
		for index, block := range blocks {
			if p.Looped(block.Cell) {
				turns, total = append(turns, Turn{Piece: piece, Index: index, Block: block}), total+block.Size
			}
		}
	}
	opening, sent := p.start(a.Slot).Add(p.Gap), 0
	reached := func() time.Time {
		return opening.Add(time.Duration(float64(p.Transfer(1)) * float64(sent) / float64(total)))
	}
	for i := range turns {
		turns[i].from = reached()
		sent += turns[i].Size
		turns[i].until = reached()
	}
	return turns, nil
}

type reading struct {
	data []byte
	err  error
}

// readAhead yields the turns in order, with up to so many of the next being read meanwhile. It stops when ctx ends.
func readAhead(ctx context.Context, turns []Turn, ahead int, read func(context.Context, Turn) ([]byte, error)) iter.Seq2[Turn, reading] {
	return func(yield func(Turn, reading) bool) {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		var begun []chan reading
		for i, turn := range turns {
			for _, next := range turns[len(begun):min(i+1+ahead, len(turns))] {
				done := make(chan reading, 1)
				begun = append(begun, done)
				go func() {
					data, err := read(ctx, next)
					done <- reading{data, err}
				}()
			}
			if result := <-begun[i]; ctx.Err() != nil || !yield(turn, result) {
				return
			}
		}
	}
}

// sleepUntil reports whether the time came before ctx ended.
func sleepUntil(ctx context.Context, t time.Time) bool {
	select {
	case <-time.After(time.Until(t)):
		return true
	case <-ctx.Done():
		return false
	}
}
