package monitor

import (
	"time"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/lineup"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/wire"
)

// Each interval is jittered by a fifth, so that viewers who came together do not ask together.
const (
	pollInterval   = 5 * time.Second
	lineupInterval = 30 * time.Second
	// The line-up tells of a new revision, so documents seldom need a look of their own.
	documentInterval = 2 * time.Minute
	retryInterval    = 10 * time.Second
)

// Fetch asks for an HTTP GET. It leads to Fetched, or to nothing: what fails is asked for again in time.
type Fetch struct {
	ID int
	// Path starts with a slash, is below the Swarm's base URL, and may have a query.
	Path string
	// Limit is the most bytes to read.
	Limit int
}

// request is something that is fetched again and again. A new fetch takes the place of one that has no answer.
type request struct {
	id         int
	asked, due time.Duration
}

func longest(interval time.Duration) time.Duration { return interval + interval/5 }

func (m *Monitor) after(now, interval time.Duration) time.Duration {
	return now + longest(interval) - time.Duration(m.random.Int64N(int64(2*interval/5)))
}

// Step returns the fetches that are due.
func (m *Monitor) Step(now time.Duration) (fetches []Fetch) {
	m.count(now)
	if now < m.quietUntil {
		return nil
	}
	ask := func(r *request, again time.Duration, path string, limit int) {
		m.lastID++
		*r = request{id: m.lastID, asked: now, due: m.after(now, again)}
		fetches = append(fetches, Fetch{ID: r.id, Path: path, Limit: limit})
	}
	if now >= m.listing.due {
		ask(&m.listing, retryInterval, lineup.Path, lineup.MaxSize)
	}
	for _, c := range m.kept {
		if now >= c.manifest.due {
			ask(&c.manifest.request, retryInterval, layout.ChannelPath(c.Name)+layout.Current, manifest.MaxDocumentSize)
		}
		if now >= c.settings.due {
			ask(&c.settings.request, retryInterval, layout.ChannelPath(c.Name)+layout.Settings, manifest.MaxDocumentSize)
		}
	}
	if channels := m.pollable(); len(channels) > 0 && now >= m.pollDue(channels) {
		ask(&m.poll, pollInterval, m.pollPath(channels), wire.MaxRowsSize)
	}
	return fetches
}

// Pause returns how long the next Step may wait, if no event comes first.
func (m *Monitor) Pause(now time.Duration) time.Duration {
	next := m.listing.due
	for _, c := range m.kept {
		next = min(next, c.manifest.due, c.settings.due)
	}
	if channels := m.pollable(); len(channels) > 0 {
		next = min(next, m.pollDue(channels))
	}
	return max(next, m.quietUntil, now) - now
}

// Fetched takes the body of a response with status 200. The error says why it was of no use.
func (m *Monitor) Fetched(now time.Duration, id int, data []byte) error {
	take := func(r *request, interval time.Duration, err error) error {
		if r.id = 0; err == nil {
			r.due = m.after(now, interval)
		}
		return err
	}
	switch id {
	case 0:
		return nil
	case m.listing.id:
		return take(&m.listing, lineupInterval, m.takeLineup(now, data))
	case m.poll.id:
		return take(&m.poll, pollInterval, m.takeRows(now, data))
	}
	for _, c := range m.kept {
		switch id {
		case c.manifest.id:
			return take(&c.manifest.request, documentInterval, c.takeManifest(now, data))
		case c.settings.id:
			return take(&c.settings.request, documentInterval, c.takeSettings(now, data))
		}
	}
	return nil
}

func (m *Monitor) takeLineup(now time.Duration, data []byte) error {
	l, err := lineup.Parse(data)
	if err == nil {
		m.count(now)
		m.lineup = l
		m.choose()
	}
	return err
}
