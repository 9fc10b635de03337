package browser

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	partRetryDelay = time.Second
	// requestTimeout leaves a block time to come from an overloaded transmitter.
	requestTimeout = 30 * time.Second
	// A router that the browser cannot reach may never say so. One that has not answered yet gets only this long.
	firstRouterTimeout = 3 * time.Second
	// routerRest is how long blocks are fetched directly after the router failed. It doubles until one answers.
	routerRest, longestRouterRest = 10 * time.Second, 10 * time.Minute
	// routerWait is how long a first block waits to learn whether there is a router.
	routerWait = 300 * time.Millisecond
	// goneAfter lets a transmitter that is a moment behind the others catch up.
	goneAfter = 5 * time.Second
)

var errGone = errors.New("the video was removed or replaced")

type servers struct {
	waiting []engine.Fetch
	fetches map[int]*fetch
	// partRetry holds when each part may next be asked for.
	partRetry map[int]time.Duration

	// router is the channel's URL there, or empty.
	router                 string
	routerAnswers          bool
	routerRetry, routerOff time.Duration

	problem   string
	gone      bool
	goneSince time.Duration
}

// fetch is of a block or, if isPart, of that part of the manifest.
type fetch struct {
	block          wire.BlockID
	part           int
	isPart, routed bool
	deadline       time.Duration
}

func fetchError(reason string) error {
	if reason == "404" {
		return errGone
	}
	return errors.New("a request to the server failed: " + reason)
}

func (p *Peer) fetch(url string, f fetch) {
	id := p.newID()
	p.servers.fetches[id] = &f
	p.command(commandFetch, id, []byte(url))
}

func (p *Peer) describe(now time.Duration, piece int) {
	if number := p.manifest.PartOf(piece); now >= p.servers.partRetry[number] {
		p.servers.partRetry[number] = math.MaxInt64
		p.fetch(layout.Part(p.manifest.Revision, number), fetch{part: number, isPart: true, deadline: now + requestTimeout})
	}
}

func (p *Peer) startFetches(now time.Duration) {
	s := &p.servers
	if !p.tracker.settled && now < routerWait {
		return
	}
	for _, a := range s.waiting {
		url := layout.Block(p.manifest.Revision, a.Block.Piece, a.Block.Index)
		f := fetch{block: a.Block, routed: s.router != "" && now >= s.routerRetry, deadline: now + requestTimeout}
		if f.routed {
			url = s.router + url + "?pt=" + strconv.FormatFloat(a.Priority.Temporal, 'f', 3, 64) +
				"&pq=" + strconv.FormatFloat(a.Priority.Quality, 'f', 3, 64)
			if !s.routerAnswers {
				f.deadline = now + firstRouterTimeout
			}
		}
		p.fetch(url, f)
	}
	s.waiting = s.waiting[:0]
}

func (p *Peer) abort(block wire.BlockID) {
	s := &p.servers
	s.waiting = slices.DeleteFunc(s.waiting, func(a engine.Fetch) bool { return a.Block == block })
	for id, f := range s.fetches {
		if !f.isPart && f.block == block {
			delete(s.fetches, id)
			p.command(commandAbort, id, nil)
		}
	}
}

func (p *Peer) expireFetches(now time.Duration) {
	for _, id := range slices.Sorted(maps.Keys(p.servers.fetches)) {
		if now >= p.servers.fetches[id].deadline {
			p.command(commandAbort, id, nil)
			p.endFetch(now, id, nil, fetchError("no answer in time"))
		}
	}
}

func (p *Peer) endFetch(now time.Duration, id int, data []byte, err error) {
	s := &p.servers
	f := s.fetches[id]
	if f == nil {
		return
	}
	delete(s.fetches, id)
	switch {
	case f.isPart:
		if err == nil {
			err = p.takePart(f.part, data)
		}
		if err != nil {
			s.partRetry[f.part] = now + partRetryDelay
		}
	case err == nil:
		err = p.takeBlock(now, f.block, data)
	default:
		p.engine.FetchFailed(now, f.block)
	}
	switch {
	case !f.routed:
		p.note(now, err)
	case err == nil:
		s.routerAnswers, s.routerOff = true, 0
	case now >= s.routerRetry:
		s.routerOff = min(max(2*s.routerOff, routerRest), longestRouterRest)
		s.routerAnswers, s.routerRetry = false, now+s.routerOff
	}
}

func (p *Peer) takePart(number int, data []byte) error {
	m := p.manifest
	part, err := m.ParsePart(number, data)
	if err != nil {
		return err
	}
	for i, piece := range part.Pieces {
		p.engine.Described(number*m.PiecesPerPart+i, titles.Blocks(m, piece))
	}
	return nil
}

func (p *Peer) takeBlock(now time.Duration, id wire.BlockID, data []byte) error {
	hash := sha256.Sum256(data)
	if p.engine.Fetched(now, id, hash) {
		p.blocks[id] = data
	}
	if hash != p.engine.Blocks(id.Piece)[id.Index].Hash {
		return fmt.Errorf("block %d of piece %d from the server does not match its hash", id.Index, id.Piece)
	}
	return nil
}

// note records how a request to a transmitter went, and gives up once the revision is clearly gone.
func (p *Peer) note(now time.Duration, err error) {
	s := &p.servers
	if !s.gone {
		s.goneSince = now
	}
	if s.gone, s.problem = errors.Is(err, errGone), ""; err != nil {
		s.problem = err.Error()
	}
	if s.gone && now-s.goneSince >= goneAfter {
		p.fail(err)
	}
}
