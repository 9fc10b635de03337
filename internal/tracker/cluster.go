package tracker

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/shoalvideo/shoal/internal/httpjson"
	"github.com/shoalvideo/shoal/internal/membership"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/tracker/registry"
)

const (
	shardPath   = "/internal/v1/shard"
	pollTimeout = 2 * time.Second
)

// shard is what one tracker knows at first hand.
type shard struct {
	Channels  []stats.Channel     `json:"channels"`
	Forgotten stats.Traffic       `json:"forgotten"`
	Routers   []registry.Sighting `json:"routers"`
}

type sibling struct {
	channels  []stats.Channel
	forgotten stats.Traffic
	heard     time.Time
}

// cluster is this tracker's view of the others.
type cluster struct {
	// members is sorted, and has this tracker and the siblings.
	members  []string
	siblings map[string]sibling
	changed  time.Time
}

func (c *cluster) owner(channel string) string { return membership.Rank(channel, c.members)[0] }

func (t *Tracker) shard(now time.Time) shard {
	t.mu.Lock()
	defer t.mu.Unlock()
	return shard{Channels: t.registry.Channels(now), Forgotten: t.registry.Forgotten(), Routers: t.routers.Live(now)}
}

// refresh reads the other trackers and the transmitters, and works out p.
func (t *Tracker) refresh(ctx context.Context) {
	var transmitters []stats.Transmitter
	var allAccounted bool
	var group sync.WaitGroup
	asked := time.Now()
	group.Go(func() { transmitters, allAccounted = t.config.Transmitters(ctx) })
	answers, lookupErr := t.pollSiblings(ctx)
	group.Wait()

	now := time.Now()
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, a := range answers {
		for _, sighting := range a.value.Routers {
			// Counted from the end of a slow round, an age could pass between trackers and never grow.
			_ = t.routers.Record(asked, sighting) // The tracker that first took it has checked it.
		}
	}
	allAnswered := t.updateCluster(now, answers) && lookupErr == nil
	t.dismiss(func(channel string) bool { return t.cluster.owner(channel) != t.config.Self })

	byTracker := map[string][]stats.Channel{t.config.Self: t.registry.Channels(now)}
	forgotten := t.registry.Forgotten()
	for address, s := range t.cluster.siblings {
		byTracker[address] = s.channels
		forgotten.Add(s.forgotten)
	}
	t.swarm = registry.Summarize(t.config.Model, registry.Merge(byTracker, t.cluster.owner), transmitters)
	t.swarm.Add(forgotten)
	t.swarm.Trackers = len(t.cluster.members)
	// After a change, peers need a moment to find their channel's new owner.
	settled := t.config.Trackers == nil || allAnswered && now.Sub(t.cluster.changed) >= 2*t.config.Interval
	t.swarm.Complete = settled && allAccounted
	t.swarm.Routers = []stats.Router{}
	for _, sighting := range t.routers.Live(now) {
		sighting.Subnets = nil
		t.swarm.Routers = append(t.swarm.Routers, sighting.Router)
	}
	t.sample(now)
	t.listSamples()
}

func (t *Tracker) pollSiblings(ctx context.Context) (map[string]answer[shard], error) {
	if t.config.Trackers == nil {
		return nil, nil
	}
	listed, err := t.config.Trackers(ctx)
	if err != nil {
		t.config.Log.Debug("cannot list the trackers", "error", err)
	}
	others := slices.DeleteFunc(slices.Clone(listed), func(address string) bool { return address == t.config.Self })
	return poll[shard](ctx, t.client, others, shardPath), err
}

// updateCluster takes in a round of answers, and reports whether every listed tracker gave one.
func (t *Tracker) updateCluster(now time.Time, answers map[string]answer[shard]) bool {
	allAnswered := true
	siblings := map[string]sibling{}
	for address, a := range answers {
		if a.err != nil {
			allAnswered = false
			if last := t.cluster.siblings[address]; a.mayRecover(now.Sub(last.heard), t.config.Interval) {
				siblings[address] = last
			}
			continue
		}
		siblings[address] = sibling{channels: a.value.Channels, forgotten: a.value.Forgotten, heard: now}
	}
	members := append(slices.Collect(maps.Keys(siblings)), t.config.Self)
	slices.Sort(members)
	if t.cluster.changed.IsZero() || !slices.Equal(members, t.cluster.members) {
		t.cluster.changed = now
		t.history.Rebase()
		t.config.Log.Debug("trackers changed", "members", members)
	}
	t.cluster.members, t.cluster.siblings = members, siblings
	return allAnswered
}

// dismiss closes the connections of the chosen channels. Their peers come back to the owner.
func (t *Tracker) dismiss(chosen func(channel string) bool) {
	for channel, connections := range t.connections {
		if chosen(channel) {
			for _, c := range connections {
				c.close()
			}
		}
	}
}

type answer[T any] struct {
	value T
	err   error
}

// mayRecover tells a replica that is slow for a moment from one that is gone.
func (a answer[T]) mayRecover(silence, interval time.Duration) bool {
	return silence < 2*interval && !errors.Is(a.err, syscall.ECONNREFUSED)
}

// poll fetches a report from every address at once.
func poll[T any](ctx context.Context, client *http.Client, addresses []string, path string) map[string]answer[T] {
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	answers := make(map[string]answer[T], len(addresses))
	var mu sync.Mutex
	var group sync.WaitGroup
	for _, address := range addresses {
		group.Go(func() {
			value, err := httpjson.Get[T](ctx, client, "http://"+address+path)
			mu.Lock()
			defer mu.Unlock()
			answers[address] = answer[T]{value, err}
		})
	}
	group.Wait()
	return answers
}
