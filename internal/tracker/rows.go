package tracker

import (
	"context"
	"math/rand/v2"
	"net/http"

	"github.com/shoalvideo/shoal/internal/httpjson"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/memcache"
	"github.com/shoalvideo/shoal/internal/tracker/registry"
	"github.com/shoalvideo/shoal/internal/wire"
)

const samplePath = "/internal/v1/samples/"

// serveRows answers a channel monitor's poll, and records nothing of it. A name that has no viewers, as a
// made-up one cannot, gives an empty row and costs no state and no request.
func (t *Tracker) serveRows(w http.ResponseWriter, r *http.Request, at whereabouts) {
	w.Header().Set("Access-Control-Allow-Origin", "*")
	names, err := wire.ParseRowQuery(r.URL.Query()["row"])
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	t.mu.Lock()
	site, _ := t.siteOf(at, false)
	samples := t.samples
	t.mu.Unlock()

	var answer wire.Rows
	random := rand.New(rand.NewPCG(rand.Uint64(), 0))
	for _, name := range names {
		var sample registry.Sample
		if polled := samples[name.Channel]; polled != nil {
			sample, _ = polled.Get(r.Context()) // With no word from the owner, the row is empty.
		}
		if row, changed := sample.Row(random, site, name); changed {
			answer.Rows = append(answer.Rows, row)
		}
	}
	httpserver.JSON(w, answer)
}

// listSamples follows the Swarm's channels. However many viewers ask, a channel's owner is then read
// once in a round by each tracker, and not at all while nobody asks. The caller holds the lock.
func (t *Tracker) listSamples() {
	samples := map[string]*memcache.Polled[registry.Sample]{}
	for _, c := range t.swarm.Channels {
		if c.Viewers == 0 {
			continue
		}
		if samples[c.Name] = t.samples[c.Name]; samples[c.Name] == nil {
			name := c.Name
			samples[name] = &memcache.Polled[registry.Sample]{
				Interval: t.config.Interval / 5,
				Read:     func(ctx context.Context) (registry.Sample, error) { return t.readSample(ctx, name), nil },
			}
		}
	}
	t.samples = samples
}

// readSample gives an empty sample if the owner does not answer, since the last one may no longer be allowed.
func (t *Tracker) readSample(ctx context.Context, channel string) registry.Sample {
	t.mu.Lock()
	owner := t.cluster.owner(channel)
	t.mu.Unlock()
	if owner == t.config.Self {
		return t.drawSample(channel)
	}
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	sample, err := httpjson.Get[registry.Sample](ctx, t.client, "http://"+owner+samplePath+channel)
	if err != nil {
		t.config.Log.Debug("cannot sample a channel's viewers", "channel", channel, "error", err)
		return nil
	}
	return sample
}

func (t *Tracker) drawSample(channel string) registry.Sample {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.registry.Sample(channel)
}
