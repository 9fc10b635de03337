package transmitter

import (
	"context"
	"maps"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/loops"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/stats"
)

// searchEvery is how often the catalog is asked for, so that channels with loops are found while nobody watches.
const searchEvery = 10 * time.Second

// multicasting names the channels whose settings had a group when they were last read.
type multicasting struct {
	mu    sync.Mutex
	names map[string]bool
}

func (m *multicasting) note(channel string, delivery manifest.Delivery) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if delivery.Mode == manifest.Broadcast && delivery.Broadcast.Multicast != "" {
		m.names[channel] = true
	} else {
		delete(m.names, channel)
	}
}

// keep forgets the channels that are gone.
func (m *multicasting) keep(listings []stats.Listing) {
	m.mu.Lock()
	defer m.mu.Unlock()
	maps.DeleteFunc(m.names, func(name string, _ bool) bool {
		return !slices.ContainsFunc(listings, func(l stats.Listing) bool { return l.Name == name })
	})
}

func (m *multicasting) list() []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Sorted(maps.Keys(m.names))
}

func (t *Transmitter) newStation() *loops.Station {
	t.multicasting.names = map[string]bool{}
	return loops.NewStation(loops.StationConfig{
		Network: t.config.Loops, Library: t.library, Channels: t.multicasting.list,
		Bandwidth: t.config.Bandwidth, Charge: t.uplink.charge, Log: t.config.Log,
	})
}

// Loop sends this transmitter's share of the loops of every channel that names a multicast group, until ctx ends.
func (t *Transmitter) Loop(ctx context.Context) {
	var station sync.WaitGroup
	defer station.Wait()
	station.Go(func() { t.station.Run(ctx) })
	for pause := time.Duration(0); sleep(ctx, pause); pause = searchEvery {
		// The catalog reads the settings of a few channels in turn, and logs its own failures.
		if listings, err := t.catalog.Get(ctx); err == nil {
			t.multicasting.keep(listings)
		}
	}
}

// Loops returns the account of what Loop sends.
func (t *Transmitter) Loops() loops.StationAccount { return t.station.Account() }

func serveClock(w http.ResponseWriter, _ *http.Request) { loops.ServeClock(w, time.Now()) }
