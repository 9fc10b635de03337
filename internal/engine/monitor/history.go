package monitor

import (
	"cmp"
	"encoding/json"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/lineup"
)

// MaxHistorySize bounds what History returns, in bytes.
const MaxHistorySize = 10 << 10

const (
	historyVersion = 1
	maxRemembered  = 32
	// When one channel's time reaches halveAt, all are halved, so that a new habit can overtake an old one.
	halveAt   = 100 * time.Hour
	preferred = 3
)

// history is what the viewer has watched.
type history struct {
	// last is the channel being watched or, between two, the latest. previous is the one before it.
	last, previous string
	watched        map[string]time.Duration
}

type storedHistory struct {
	Version  int              `json:"version"`
	Last     string           `json:"last,omitempty"`
	Previous string           `json:"previous,omitempty"`
	Seconds  map[string]int64 `json:"seconds"`
}

// parseHistory starts afresh from what it cannot read: a viewer can switch without a history.
func parseHistory(data []byte) history {
	h := history{watched: map[string]time.Duration{}}
	var stored storedHistory
	if len(data) > MaxHistorySize || json.Unmarshal(data, &stored) != nil || stored.Version != historyVersion || len(stored.Seconds) > maxRemembered {
		return h
	}
	h.visit(stored.Previous)
	h.visit(stored.Last)
	for name, seconds := range stored.Seconds {
		if layout.CheckChannel(name) == nil && seconds > 0 {
			h.watched[name] = time.Duration(min(seconds, int64(halveAt/time.Second))) * time.Second
		}
	}
	return h
}

func (h *history) encode() []byte {
	stored := storedHistory{Version: historyVersion, Last: h.last, Previous: h.previous, Seconds: map[string]int64{}}
	for name, watched := range h.watched {
		if watched >= time.Second {
			stored.Seconds[name] = int64(watched / time.Second)
		}
	}
	data, _ := json.Marshal(stored) // Strings and numbers cannot fail.
	return data
}

func (h *history) visit(name string) {
	if name != h.last && layout.CheckChannel(name) == nil {
		h.previous, h.last = h.last, name
	}
}

func (h *history) add(name string, watched time.Duration) {
	if _, known := h.watched[name]; !known && len(h.watched) >= maxRemembered {
		h.forgetLeastWatched()
	}
	if h.watched[name] += watched; h.watched[name] >= halveAt {
		for name := range h.watched {
			h.watched[name] /= 2
		}
	}
}

func (h *history) forgetLeastWatched() {
	var least string
	for name, watched := range h.watched {
		if least == "" || watched < h.watched[least] || watched == h.watched[least] && name < least {
			least = name
		}
	}
	delete(h.watched, least)
}

// favourites returns the line-up's most watched channels. A tie goes to the lower number.
func (h *history) favourites(l lineup.Lineup) []lineup.Channel {
	var watched []lineup.Channel
	for _, c := range l.Channels {
		if h.watched[c.Name] > 0 {
			watched = append(watched, c)
		}
	}
	slices.SortFunc(watched, func(a, b lineup.Channel) int {
		return cmp.Or(cmp.Compare(h.watched[b.Name], h.watched[a.Name]), cmp.Compare(a.Number, b.Number), cmp.Compare(a.Name, b.Name))
	})
	return watched[:min(preferred, len(watched))]
}
