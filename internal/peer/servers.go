package peer

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	partRetryDelay = time.Second
	// routerRest is how long blocks are fetched directly after the router failed.
	routerRest = 10 * time.Second
	// goneAfter lets a transmitter that is a moment behind the others catch up.
	goneAfter = 5 * time.Second
	// routerWait is how long a first block waits to learn whether there is a router.
	routerWait = 300 * time.Millisecond
)

// servers is the session's HTTP side.
type servers struct {
	// partRetry holds when each part may next be asked for.
	partRetry map[int]time.Duration
	aborts    map[wire.BlockID]context.CancelFunc

	router      *url.URL
	routerRetry time.Duration
	fromRouters int64

	lastError error
	goneSince time.Duration
}

// note records how a request to a transmitter went, and ends the session once the revision is clearly gone.
func (s *Session) note(now time.Duration, err error) {
	if err != nil && s.servers.lastError == nil {
		s.config.Log.Warn("a transmitter failed; trying again", "channel", s.channel.Name, "error", err)
	}
	if !errors.Is(s.servers.lastError, ErrGone) {
		s.servers.goneSince = now
	}
	s.servers.lastError = err
	if errors.Is(err, ErrGone) && now-s.servers.goneSince >= goneAfter {
		s.fail(fmt.Errorf("channel %s was deleted or replaced: %w", s.channel.Name, err))
	}
}

func (s *Session) describe(ctx context.Context, now time.Duration, piece int) {
	m := s.channel.Manifest
	number := m.PartOf(piece)
	if now < s.servers.partRetry[number] {
		return
	}
	s.servers.partRetry[number] = math.MaxInt64
	s.workers.Go(func() {
		var part *manifest.Part
		u, _ := s.blockURL(engine.Fetch{})
		u.Path, u.RawQuery = strings.TrimSuffix(u.Path, layout.Block(m.Revision, 0, 0))+layout.Part(m.Revision, number), ""
		data, err := s.channel.get(ctx, u, manifest.MaxDocumentSize)
		if err == nil {
			part, err = m.ParsePart(number, data)
		} else {
			part, err = s.channel.Part(ctx, number)
		}
		if ctx.Err() != nil {
			return
		}
		s.update(func(now time.Duration) {
			if s.note(now, err); err != nil {
				s.servers.partRetry[number] = now + partRetryDelay
				return
			}
			for i, described := range part.Pieces {
				s.engine.Described(number*m.PiecesPerPart+i, titles.Blocks(m, described))
			}
		})
	})
}

func (s *Session) fetch(ctx context.Context, now time.Duration, a engine.Fetch) {
	want := s.engine.Blocks(a.Block.Piece)[a.Block.Index]
	ctx, abort := context.WithCancel(ctx)
	s.servers.aborts[a.Block] = func() {
		abort()
		delete(s.servers.aborts, a.Block)
	}
	s.workers.Go(func() {
		defer abort()
		// The first blocks are the ones that every viewer of a site would otherwise pull over its link.
		select {
		case <-s.tracker.answered:
		case <-time.After(routerWait - now):
		}
		u, routed := s.blockURL(a)
		data, err := s.channel.get(ctx, u, want.Size)
		hash := sha256.Sum256(data)
		s.update(func(now time.Duration) {
			if ctx.Err() != nil {
				return
			}
			delete(s.servers.aborts, a.Block)
			if err != nil {
				s.engine.FetchFailed(now, a.Block)
			} else if s.engine.Fetched(now, a.Block, hash) {
				s.keep(a.Block, hash, data)
			}
			if err == nil && hash != want.Hash {
				err = fmt.Errorf("%s does not match its hash", u.Redacted())
			}
			switch {
			case !routed:
				s.note(now, err)
			case err == nil:
				s.servers.fromRouters += int64(len(data))
			case now >= s.servers.routerRetry:
				s.config.Log.Warn("the router failed; fetching directly", "error", err)
				s.servers.routerRetry = now + routerRest
			}
		})
	})
}

func (s *Session) blockURL(a engine.Fetch) (u *url.URL, routed bool) {
	path := layout.Block(s.channel.Manifest.Revision, a.Block.Piece, a.Block.Index)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.servers.router == nil || time.Since(s.epoch) < s.servers.routerRetry {
		return s.channel.urlAt(s.channel.base, path), false
	}
	u = s.channel.urlAt(s.servers.router, path)
	u.RawQuery = url.Values{
		"pt": {strconv.FormatFloat(a.Priority.Temporal, 'f', 3, 64)},
		"pq": {strconv.FormatFloat(a.Priority.Quality, 'f', 3, 64)},
	}.Encode()
	return u, true
}
