package tracker

import (
	"cmp"
	"context"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/stats"
)

// sample adds the latest view to the history, once in an interval.
func (t *Tracker) sample(now time.Time) {
	if turn := now.Truncate(t.config.Interval); !turn.Equal(t.sampled) {
		t.sampled = turn
		t.history.Record(now, t.swarm)
	}
}

// inheritHistory asks each sibling for its past when it is first heard, so that a rollout loses none.
func (t *Tracker) inheritHistory(ctx context.Context) {
	t.mu.Lock()
	siblings := slices.Collect(maps.Keys(t.cluster.siblings))
	t.mu.Unlock()
	maps.DeleteFunc(t.inherited, func(address string, _ bool) bool { return !slices.Contains(siblings, address) })
	unasked := slices.DeleteFunc(siblings, func(address string) bool { return t.inherited[address] })
	for address, a := range poll[stats.History](ctx, t.client, unasked, stats.HistoryPath) {
		if a.err == nil {
			t.inherited[address] = true
			t.mu.Lock()
			t.history.Inherit(a.value.Samples)
			t.mu.Unlock()
		}
	}
}

func (t *Tracker) serveHistory(w http.ResponseWriter, r *http.Request) {
	after, err := strconv.ParseInt(cmp.Or(r.URL.Query().Get("after"), "0"), 10, 64)
	if err != nil {
		http.Error(w, "after must be a Unix time in milliseconds", http.StatusBadRequest)
		return
	}
	t.mu.Lock()
	samples := t.history.After(after)
	t.mu.Unlock()
	httpserver.JSON(w, stats.History{NowMillis: time.Now().UnixMilli(), IntervalMillis: t.config.Interval.Milliseconds(), Samples: samples})
}
