// Package seed is the peer pod: it holds the titles that are reserved or most short of supply, and uploads them to viewers.
package seed

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/shoalvideo/shoal/internal/blockcache"
	"github.com/shoalvideo/shoal/internal/directive"
	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/httpjson"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/seeding"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	defaultInterval  = 3 * time.Second
	roundTimeout     = 15 * time.Second
	directiveTimeout = 3 * time.Second
	// candidates bounds the manifests that a round reads, beside those of the titles held or reserved.
	candidates = 2 * seeding.MaxTitles
)

// Config sets up a seeder.
type Config struct {
	// Swarm is the base URL.
	Swarm *url.URL
	// StatsURL serves stats.Swarm. By default it is under Swarm.
	StatsURL string
	// TransmitterURL is the internal URL of a transmitter, which knows of reservations. It is optional.
	TransmitterURL string
	// Uplink is in bit/s, for all titles together.
	Uplink float64
	Cache  *blockcache.Cache
	// Space is how many bytes of titles to hold.
	Space int64
	// Interval is the time between looks at the demand, 3 s by default.
	Interval time.Duration
	Log      *slog.Logger
}

// Seeder is one peer pod.
type Seeder struct {
	Config
	uplink   *peer.Uplink
	held     map[string]*holding
	sessions sync.WaitGroup
	// premieres are the last that were heard of.
	premieres directive.Premieres
	// The warnings are apart, since each may last.
	deaf, cramped rate.Sometimes

	mu      sync.Mutex
	account stats.Seeder
}

type holding struct {
	channel *peer.Channel
	session *peer.Session
	// running ends when the session does.
	running context.Context //nolint:containedctx // It is the session's lifetime.
	stop    context.CancelFunc
	// counted is the part of the session's traffic that is in the account.
	counted engine.Counters
}

// New returns a seeder, which needs Run.
func New(config Config) *Seeder {
	return &Seeder{
		Config: config, uplink: peer.NewUplink(config.Uplink), held: map[string]*holding{},
		deaf: rate.Sometimes{Interval: time.Minute}, cramped: rate.Sometimes{Interval: time.Minute},
		account: stats.Seeder{Uplink: config.Uplink},
	}
}

// Run seeds until ctx ends. While the Swarm does not answer, it goes on with what it holds.
func (s *Seeder) Run(ctx context.Context) {
	defer s.sessions.Wait()
	ticker := time.NewTicker(cmp.Or(s.Interval, defaultInterval))
	defer ticker.Stop()
	for failing := false; ctx.Err() == nil; {
		expected := s.expected(ctx)
		err := s.round(ctx, expected)
		s.takeStock(expected)
		if err != nil && !failing && ctx.Err() == nil {
			s.Log.Warn("cannot read the Swarm's demand; trying again", "error", err)
		}
		failing = err != nil
		select {
		case <-ctx.Done():
		case <-ticker.C:
		}
	}
}

// expected returns the viewers that reservations promise to each channel just now.
func (s *Seeder) expected(ctx context.Context) map[string]int {
	if s.TransmitterURL != "" {
		asking, cancel := context.WithTimeout(ctx, directiveTimeout)
		defer cancel()
		if premieres, err := directive.Fetch[directive.Premieres](asking, http.DefaultClient, s.TransmitterURL, directive.Preload); err == nil {
			s.premieres = premieres
		} else if ctx.Err() == nil {
			s.deaf.Do(func() { s.Log.Warn("cannot read the Swarm's reservations; trying again", "error", err) })
		}
	}
	return s.premieres.Expected(time.Now())
}

func (s *Seeder) round(ctx context.Context, expected map[string]int) error {
	looking, cancel := context.WithTimeout(ctx, roundTimeout)
	defer cancel()
	swarm, err := httpjson.Get[stats.Swarm](looking, http.DefaultClient, cmp.Or(s.StatsURL, s.Swarm.JoinPath(stats.SwarmPath).String()))
	if err != nil {
		return err
	}
	options, channels := s.survey(looking, swarm.Channels, expected)
	chosen := seeding.Choose(options, s.Space)

	for name, h := range s.held {
		kept := slices.ContainsFunc(chosen, func(t seeding.Title) bool { return t.Name == name })
		if !kept || h.running.Err() != nil || channels[name].Manifest.Revision != h.channel.Manifest.Revision {
			s.Log.Info("no longer seeding", "channel", name, "revision", h.channel.Manifest.Revision)
			h.stop()
			s.count(h)
			delete(s.held, name)
		}
	}
	for i, share := range seeding.Divide(chosen, s.Uplink) {
		name := chosen[i].Name
		if s.held[name] == nil {
			s.held[name] = s.hold(ctx, channels[name], share)
		}
		s.held[name].session.Update(func(_ time.Duration, state peer.State) { state.SetUplink(share) })
	}
	return nil
}

// survey reads the current manifests of the titles that are held or reserved, and of the neediest of the rest.
// A live channel cannot be held ahead of its viewers, so it is left out, and taken off expected.
// A seeder serves only Mesh, so a Scheduled title is too, and a Broadcast one is held just for those who play it as Mesh.
func (s *Seeder) survey(ctx context.Context, audiences []stats.Channel, expected map[string]int) ([]seeding.Title, map[string]*peer.Channel) {
	var options []seeding.Title
	channels := map[string]*peer.Channel{}
	for name, audience := range s.candidates(audiences, expected) {
		h := s.held[name]
		channel, err := peer.OpenAt(ctx, s.Swarm, name)
		switch {
		case err == nil:
			channel.Close() // Most are only looked at. A session connects again.
		case h != nil && !errors.Is(err, peer.ErrGone):
			channel = h.channel
		default:
			continue
		}
		mode := channel.Settings.Delivery.Mode
		if channel.Manifest.Live != nil || mode == manifest.Scheduled {
			delete(expected, name)
			continue
		}
		title := seeding.Title{Name: name, Shortage: audience.Shortfall, Viewers: audience.Viewers, Size: sizeOf(channel.Manifest), Held: h != nil}
		if mode == manifest.Broadcast {
			title.Viewers = audience.Downloaders
			delete(expected, name)
		}
		if !channel.Settings.Sharing.Disabled {
			title.Expected = expected[name]
		}
		if title.Expected > 0 && title.Size > s.Space {
			s.cramped.Do(func() {
				s.Log.Warn("a reserved channel is too large for the cache", "channel", name, "size", title.Size, "room", s.Space)
			})
		}
		if h != nil && audience.Downloaders > 0 {
			h.session.Update(func(now time.Duration, state peer.State) {
				if report := state.Report(now); report.Role == wire.Uploader {
					title.Shortage += report.Uplink
				}
			})
		}
		options, channels[name] = append(options, title), channel
	}
	return options, channels
}

func (s *Seeder) candidates(audiences []stats.Channel, expected map[string]int) map[string]stats.Channel {
	slices.SortStableFunc(audiences, func(a, b stats.Channel) int { return cmp.Compare(b.Shortfall, a.Shortfall) })
	considered := map[string]stats.Channel{}
	for name := range s.held {
		considered[name] = stats.Channel{}
	}
	for name := range expected {
		considered[name] = stats.Channel{}
	}
	limit := len(considered) + candidates
	for _, audience := range audiences {
		if audience.Live || audience.Sharing == stats.SharingOff || audience.Sharing == stats.SharingWaiting {
			continue // However short of supply it is, no seeder can help.
		}
		if _, known := considered[audience.Name]; known || audience.Viewers > 0 && len(considered) < limit {
			considered[audience.Name] = audience
		}
	}
	return considered
}

func (s *Seeder) hold(ctx context.Context, channel *peer.Channel, uplink float64) *holding {
	m := channel.Manifest
	s.Log.Info("seeding", "channel", channel.Name, "revision", m.Revision)
	h := &holding{channel: channel}
	h.session = peer.NewSession(channel, peer.Config{
		Title: titles.Of(m, titles.Main), Engine: mesh.SeederConfig(uplink), Uplink: s.uplink, Blocks: diskBlocks{s.Cache}, Log: s.Log,
	})
	h.running, h.stop = context.WithCancel(ctx)
	s.sessions.Go(func() {
		defer channel.Close()
		defer h.stop()
		if err := h.session.Run(h.running); err != nil {
			s.Log.Warn("seeding failed", "channel", channel.Name, "error", err)
		}
	})
	return h
}

func sizeOf(m *manifest.Manifest) int64 {
	return int64(titles.Rate(m, titles.Outermost(m)) / 8 * m.Duration)
}

// diskBlocks leaves eviction to the cache, where the blocks of a title that was given up grow old.
type diskBlocks struct{ cache *blockcache.Cache }

func (d diskBlocks) Put(_ wire.BlockID, hash engine.Hash, data []byte) error {
	return d.cache.Put(hash, data)
}

func (d diskBlocks) Get(_ wire.BlockID, hash engine.Hash) ([]byte, bool) { return d.cache.Get(hash) }

func (diskBlocks) Evict(int) {}
