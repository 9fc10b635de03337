package tracker

import (
	"context"
	"errors"
	"net/http"

	"github.com/shoalvideo/shoal/internal/httpjson"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/membership"
	"github.com/shoalvideo/shoal/internal/memcache"
	"github.com/shoalvideo/shoal/internal/stats"
)

// rule is a channel's sharing rule, kept fresh while the channel has connections.
type rule struct {
	memcache.Polled[manifest.Sharing]
	connections int
}

// current is the last rule that was read. With none, nobody shares: the channel's owner may have forbidden it.
func (r *rule) current() manifest.Sharing {
	sharing, err := r.Last()
	if err != nil {
		return manifest.Sharing{Disabled: true}
	}
	return sharing
}

func (t *Tracker) holdRule(channel string) (held *rule, release func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if held = t.rules[channel]; held == nil {
		held = new(rule)
		held.Interval = t.config.Interval / 2
		held.Read = func(ctx context.Context) (manifest.Sharing, error) { return t.readRule(ctx, channel) }
		t.rules[channel] = held
	}
	held.connections++
	return held, func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		if held.connections--; held.connections == 0 {
			delete(t.rules, channel)
		}
	}
}

func (t *Tracker) readRule(ctx context.Context, channel string) (manifest.Sharing, error) {
	if t.config.Sharing == nil {
		return manifest.Sharing{}, nil
	}
	// A peer's first reply waits for this.
	ctx, cancel := context.WithTimeout(ctx, 2*pollTimeout)
	defer cancel()
	sharing, err := t.config.Sharing(ctx, channel)
	if err != nil {
		t.warnings.Do(func() { t.config.Log.Warn("cannot read whether a channel shares", "channel", channel, "error", err) })
	}
	return sharing, err
}

// AskTransmitters makes a Config.Sharing that takes the word of the first member to answer.
func AskTransmitters(members Members) func(context.Context, string) (manifest.Sharing, error) {
	client := &http.Client{Transport: newTransport()}
	return func(ctx context.Context, channel string) (manifest.Sharing, error) {
		listed, _ := members(ctx) // While DNS fails, the last known members are asked.
		var sharing manifest.Sharing
		err := errors.New("no transmitter is ready")
		for _, address := range membership.Rank(channel, listed) {
			asking, cancel := context.WithTimeout(ctx, pollTimeout)
			sharing, err = httpjson.Get[manifest.Sharing](asking, client, "http://"+address+stats.SharingPath+channel)
			cancel()
			if err == nil {
				break
			}
		}
		return sharing, err
	}
}
