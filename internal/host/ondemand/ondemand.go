// Package ondemand is the host of the on-demand engine, which learns of pieces from the manifest's parts. It is pure.
package ondemand

import (
	"math"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/wire"
)

const partRetryDelay = time.Second

type mode struct {
	host     *host.Host
	engine   *mesh.Engine
	manifest *manifest.Manifest
	// partRetry holds when each part may next be asked for.
	partRetry map[int]time.Duration
}

// New returns a host, and its engine for the player to steer and read. The engine's seed is derived from the key.
func New(now time.Duration, config host.Config, tuning mesh.Config, title engine.Title, world host.World) (*host.Host, *mesh.Engine) {
	tuning.Seed = uint64(wire.IDOf(config.Key))
	if tuning.Seeder {
		config.Router, config.RouterDown = "", false // The trackers put no seeder in a site.
	}
	m := &mode{engine: mesh.New(now, tuning, title), manifest: config.Manifest, partRetry: map[int]time.Duration{}}
	m.host = host.New(now, config, world, m.engine, m)
	return m.host, m.engine
}

func (m *mode) Act(now time.Duration, action engine.Action) {
	describe, ok := action.(engine.Describe)
	number := m.manifest.PartOf(describe.Piece)
	if !ok || now < m.partRetry[number] {
		return
	}
	m.partRetry[number] = math.MaxInt64
	m.host.Get(host.Document{
		Path: layout.Part(m.manifest.Revision, number), Limit: manifest.MaxDocumentSize, Route: host.SecureRouter,
		Take: func(_ time.Duration, data []byte) error { return m.takePart(number, data) },
		Fail: func(now time.Duration) { m.partRetry[number] = now + partRetryDelay },
	})
}

func (m *mode) takePart(number int, data []byte) error {
	part, err := m.manifest.ParsePart(number, data)
	if err != nil {
		return err
	}
	for i, piece := range part.Pieces {
		m.engine.Described(number*m.manifest.PiecesPerPart+i, titles.Blocks(m.manifest, piece))
	}
	return nil
}

func (*mode) Connect(int, wire.PeerID) bool         { return false }
func (*mode) Relay(time.Duration, wire.Signal) bool { return false }
func (*mode) Hear(time.Duration, wire.Signal)       {}
func (*mode) Situate(time.Duration, host.Situation) {}
func (*mode) Expires() bool                         { return false }
