// Package monitor keeps what a switch needs ready for the channels that a viewer is likely to turn to next:
// their manifests, their settings and a few of their viewers. It is pure.
//
// It follows Shu-Hsien Li, "A Study of Improving Channel Switch and Playback Efficiency in P2P IPTV based on
// Pre-fetching and Channel Monitoring", but the watch history is kept by the viewer, not by the tracker.
package monitor

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/lineup"
	"github.com/shoalvideo/shoal/internal/wire"
)

// Transmitter stands for the transmitter in a row, as it does in the live engine.
const Transmitter wire.PeerID = 0

const (
	// settleTime leaves the connections to the new channel's first picture.
	settleTime = 500 * time.Millisecond
	// longestGap is the most watch time that counts between two calls. Beyond it, the device was asleep.
	longestGap = time.Minute
)

// Config sets up a Monitor.
type Config struct {
	Seed uint64
	// History is what an earlier Monitor's History returned, if anything.
	History []byte
}

// Monitor is not safe for concurrent use. Its driver follows any number of events with a Step.
type Monitor struct {
	random  *rand.Rand
	private bool
	lineup  lineup.Lineup

	history history
	// current is empty while nothing is watched. Its time is in the history up to counted.
	current string
	counted time.Duration

	// kept has the monitored channels and the current one, which is the next to be "previous", in the line-up's order.
	kept []*channel

	lastID        int
	listing, poll request
	polled        []wire.RowName
	quietUntil    time.Duration
}

// New returns a Monitor, whose first Step asks for the line-up.
func New(now time.Duration, config Config) *Monitor {
	return &Monitor{
		random: rand.New(rand.NewPCG(config.Seed, 0)), lineup: lineup.New(nil),
		history: parseHistory(config.History), counted: now,
	}
}

// Watch says which channel is on the screen, or with "" that none is. For a switch, take the channel's Row first.
func (m *Monitor) Watch(now time.Duration, name string) {
	if layout.CheckChannel(name) != nil {
		name = ""
	}
	if m.count(now); name == m.current {
		return
	}
	if m.current != "" {
		m.quietUntil = now + settleTime
	}
	if left := m.find(m.current); left != nil {
		left.polled = false
	}
	m.current = name
	m.history.visit(name)
	m.choose()
}

// SetPrivate is for a viewer who does not share. Such a viewer has no use for peers, and does not ask the tracker for any.
func (m *Monitor) SetPrivate(private bool) { m.private = private }

// Lineup returns the latest line-up, which is empty until one has come.
func (m *Monitor) Lineup() lineup.Lineup { return m.lineup }

// Up returns the channel after the one last watched, unless there is no other.
func (m *Monitor) Up() (lineup.Channel, bool) { return m.lineup.Up(m.history.last) }

// Down returns the channel before it.
func (m *Monitor) Down() (lineup.Channel, bool) { return m.lineup.Down(m.history.last) }

// Back returns the channel that was watched before it, if that is in the line-up.
func (m *Monitor) Back() (lineup.Channel, bool) { return m.lineup.Find(m.history.previous) }

// Monitored returns the names of the monitored channels, in the line-up's order.
func (m *Monitor) Monitored() []string {
	var names []string
	for _, c := range m.kept {
		if c.Name != m.current {
			names = append(names, c.Name)
		}
	}
	return names
}

// History returns what the device should keep for the next Monitor.
func (m *Monitor) History(now time.Duration) []byte {
	m.count(now)
	return m.history.encode()
}

func (m *Monitor) count(now time.Duration) {
	if _, listed := m.lineup.Find(m.current); listed && now > m.counted {
		m.history.add(m.current, min(now-m.counted, longestGap))
	}
	m.counted = now
}

// choose settles which channels are kept. A viewer outside the line-up has none.
func (m *Monitor) choose() {
	current, listed := m.lineup.Find(m.current)
	if !listed {
		m.kept = nil
		return
	}
	up, _ := m.Up()
	down, _ := m.Down()
	back, _ := m.Back()
	wanted := append(m.history.favourites(m.lineup), current, up, down, back)
	var kept []*channel
	for _, entry := range m.lineup.Channels {
		if !slices.Contains(wanted, entry) {
			continue
		}
		c := m.find(entry.Name)
		if c == nil || c.Channel != entry {
			c = &channel{Channel: entry}
		}
		kept = append(kept, c)
	}
	m.kept = kept
}

func (m *Monitor) find(name string) *channel {
	for _, c := range m.kept {
		if c.Name == name {
			return c
		}
	}
	return nil
}
