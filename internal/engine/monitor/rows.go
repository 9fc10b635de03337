package monitor

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/lineup"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/wire"
)

// What has missed this many refreshes is no longer used.
const missedRefreshes = 3

// Row is what is ready for a switch to one channel.
type Row struct {
	// Manifest and Settings are as served, and have been checked. Either both are there or neither is.
	Manifest, Settings []byte
	// Peers starts with Transmitter. The rest are viewers of the revision in Manifest.
	Peers []wire.PeerID
}

// channel is what is kept of one. It is replaced when its entry in the line-up changes.
type channel struct {
	lineup.Channel
	manifest, settings document
	// revision is that of the manifest, and empty while there is nothing to watch.
	revision string

	row wire.Row
	// polled is set once the row has been asked for. It is of use until rowExpires.
	polled     bool
	rowExpires time.Duration
}

type document struct {
	request
	data    []byte
	expires time.Duration
}

// Row returns a channel's row. That of a channel that is not monitored has the transmitter alone.
func (m *Monitor) Row(now time.Duration, name string) Row {
	row, c := Row{Peers: []wire.PeerID{Transmitter}}, m.find(name)
	if c == nil || now >= min(c.manifest.expires, c.settings.expires) {
		return row
	}
	row.Manifest, row.Settings = c.manifest.data, c.settings.data
	if now < c.rowExpires && !m.private {
		row.Peers = append(row.Peers, c.row.Peers...)
	}
	return row
}

func (d *document) keep(now time.Duration, data []byte) {
	d.data, d.expires = data, now+missedRefreshes*longest(documentInterval)
}

func (c *channel) takeManifest(now time.Duration, data []byte) error {
	m, err := manifest.Parse(data)
	if err != nil {
		return err
	}
	revision := m.Revision
	if m.OffAir() {
		revision = ""
	}
	if revision != c.revision {
		c.revision, c.row, c.polled = revision, wire.Row{}, false
	}
	c.manifest.keep(now, data)
	return nil
}

func (c *channel) takeSettings(now time.Duration, data []byte) error {
	_, err := manifest.ParseSettings(data)
	if err == nil {
		c.settings.keep(now, data)
	}
	return err
}

// pollable returns the channels whose viewers are to be asked for.
func (m *Monitor) pollable() (channels []*channel) {
	for _, c := range m.kept {
		if !m.private && c.revision != "" && c.Name != m.current {
			channels = append(channels, c)
		}
	}
	return channels
}

// pollDue is at once if a row has not been asked for yet.
func (m *Monitor) pollDue(channels []*channel) time.Duration {
	if slices.ContainsFunc(channels, func(c *channel) bool { return !c.polled }) {
		return min(m.poll.due, m.poll.asked+settleTime)
	}
	return m.poll.due
}

// pollPath names the rows in the line-up's order, which does not tell why each is monitored.
func (m *Monitor) pollPath(channels []*channel) string {
	m.polled = nil
	for _, c := range channels {
		c.polled, m.polled = true, append(m.polled, wire.RowName{Channel: c.Name, Revision: c.revision, Version: c.row.Version})
	}
	return wire.RowsPath + "?" + wire.EncodeRowQuery(m.polled)
}

func (m *Monitor) takeRows(now time.Duration, data []byte) error {
	var answer wire.Rows
	if err := json.Unmarshal(data, &answer); err != nil {
		return err
	}
	for _, name := range m.polled {
		c := m.find(name.Channel)
		if c == nil || c.revision != name.Revision {
			continue
		}
		c.rowExpires = now + missedRefreshes*longest(pollInterval)
		for _, row := range answer.Rows {
			if row.Channel == c.Name && (row.Version == "" || layout.ValidID(row.Version)) {
				row.Peers = slices.DeleteFunc(row.Peers[:min(len(row.Peers), wire.RowLength)], func(id wire.PeerID) bool { return id == Transmitter })
				c.row = row
			}
		}
	}
	return nil
}
