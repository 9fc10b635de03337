// Package parts fetches the parts of a title's manifest as an engine asks for its pieces. It is pure.
package parts

import (
	"math"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/wire"
)

const retryDelay = time.Second

// Mode is a host.Mode that carries out engine.Describe and nothing else. Another can embed it.
type Mode struct {
	// Host must be set before its first Step.
	Host      *host.Host
	manifest  *manifest.Manifest
	described func(piece int, blocks []engine.Block)
	// retry holds when each part may next be asked for.
	retry map[int]time.Duration
}

// New returns a Mode that gives each piece's blocks to an engine's Described.
func New(m *manifest.Manifest, described func(piece int, blocks []engine.Block)) *Mode {
	return &Mode{manifest: m, described: described, retry: map[int]time.Duration{}}
}

func (m *Mode) Act(now time.Duration, action engine.Action) {
	describe, ok := action.(engine.Describe)
	number := m.manifest.PartOf(describe.Piece)
	if !ok || now < m.retry[number] {
		return
	}
	m.retry[number] = math.MaxInt64
	m.Host.Get(host.Document{
		Path: layout.Part(m.manifest.Revision, number), Limit: manifest.MaxDocumentSize, Route: host.SecureRouter,
		Take: func(_ time.Duration, data []byte) error { return m.take(number, data) },
		Fail: func(now time.Duration) { m.retry[number] = now + retryDelay },
	})
}

func (m *Mode) take(number int, data []byte) error {
	part, err := m.manifest.ParsePart(number, data)
	if err != nil {
		return err
	}
	for i, piece := range part.Pieces {
		m.described(number*m.manifest.PiecesPerPart+i, titles.Blocks(m.manifest, piece))
	}
	return nil
}

func (*Mode) Connect(int, wire.PeerID) bool         { return false }
func (*Mode) Relay(time.Duration, wire.Signal) bool { return false }
func (*Mode) Hear(time.Duration, wire.Signal)       {}
func (*Mode) Situate(time.Duration, host.Situation) {}
func (*Mode) Expires() bool                         { return false }
