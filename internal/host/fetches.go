package host

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// RequestTimeout leaves a block time to come from an overloaded transmitter.
	RequestTimeout = 30 * time.Second
	// ProgressInterval is how long a driver may leave the arrival of part of a body unreported.
	ProgressInterval = 250 * time.Millisecond

	// A transmitter that sends nothing for so long has hung. The time grows with how long it is
	// seen to take, so that one which is only overloaded gets to finish.
	leastPatience, mostPatience = 2 * time.Second, 16 * time.Second
	// goneAfter lets a transmitter that is a moment behind the others catch up.
	goneAfter = 5 * time.Second
)

// HTTP statuses, which are spelt out to keep net/http out of browsers.
const (
	statusNotFound       = 404
	statusServerError    = 500
	statusBadGateway     = 502
	statusGatewayTimeout = 504
)

var errSilentServer = errors.New("a request to the server failed: no answer in time")

// Interrupted reports whether a request that failed with an HTTP status, or with 0 for none, may
// have met a transmitter that was leaving. Another would answer at once.
func Interrupted(status int) bool {
	return status == 0 || status == statusBadGateway || status == statusGatewayTimeout
}

type servers struct {
	waiting, open []*fetch
	patience      time.Duration

	// failed counts requests, whether or not their fetch succeeded in the end.
	failed    int
	problem   error
	gone      bool
	goneSince time.Duration
}

// fetch is of a Document or, if that is empty, of a block. It may take several requests.
type fetch struct {
	Document
	action   engine.Fetch
	block    engine.Block
	asked    time.Duration
	repeated bool

	// These are of the latest request.
	id             int
	routed         bool
	started, heard time.Duration
	patience       time.Duration
}

func (f *fetch) ofBlock() bool { return f.Take == nil }

// Get fetches a document for the Mode.
func (h *Host) Get(document Document) {
	h.servers.waiting = append(h.servers.waiting, &fetch{Document: document})
}

func (h *Host) startFetches(now time.Duration) {
	s := &h.servers
	s.waiting = slices.DeleteFunc(s.waiting, func(f *fetch) (started bool) {
		routed := h.routes(f)
		if routed && s.routed() >= maxRouted {
			return false
		}
		if routed && !s.routerOwes(now) {
			h.router.heard = now // Its silence counts from when it is asked.
		}
		f.id, f.routed, f.started, f.heard, f.patience = h.newID(), routed, now, now, s.patience
		s.open = append(s.open, f)
		url, limit := h.locate(now, f)
		h.world.Fetch(f.id, url, limit)
		return true
	})
}

func (h *Host) locate(now time.Duration, f *fetch) (url string, limit int) {
	revision, block := h.config.Manifest.Revision, f.action.Block
	if f.routed {
		url = h.router.url + layout.ChannelPath(h.config.Channel)
	}
	if !f.ofBlock() {
		return url + f.Path, f.Limit
	}
	if url += layout.Block(revision, block.Piece, block.Index); f.routed {
		urgency := f.action.Urgency()
		urgency.Due -= now - f.asked
		url += "?" + urgency.Query()
	}
	return url, f.block.Size
}

func (s *servers) routed() (count int) {
	for _, f := range s.open {
		if f.routed {
			count++
		}
	}
	return count
}

// routerOwes reports whether the router has a request that it has no cause to hold.
func (s *servers) routerOwes(now time.Duration) bool {
	return slices.ContainsFunc(s.open, func(f *fetch) bool { return f.routed && now-f.started >= f.Hold })
}

func (s *servers) find(id int) *fetch {
	if i := slices.IndexFunc(s.open, func(f *fetch) bool { return f.id == id }); i >= 0 {
		return s.open[i]
	}
	return nil
}

func (s *servers) close(f *fetch) {
	s.open = slices.DeleteFunc(s.open, func(other *fetch) bool { return other == f })
}

// again has a fetch ask anew, from whichever server is in use by then. The engine does not hear of it.
func (s *servers) again(f *fetch) {
	s.close(f)
	s.waiting = append(s.waiting, f)
}

func (h *Host) abort(block wire.BlockID) {
	s := &h.servers
	matches := func(f *fetch) bool { return f.ofBlock() && f.action.Block == block }
	s.waiting = slices.DeleteFunc(s.waiting, matches)
	if i := slices.IndexFunc(s.open, matches); i >= 0 {
		h.world.Abort(s.open[i].id, false)
		s.close(s.open[i])
	}
}

func (h *Host) expireFetches(now time.Duration) {
	s := &h.servers
	for _, f := range slices.Backward(s.open) {
		switch {
		case f.routed && now-f.heard >= RequestTimeout:
			// The router is alive, or it would have been passed by. This one connection may not be.
			h.world.Abort(f.id, true)
			s.failed++
			s.again(f)
		case !f.routed && (now-f.heard >= f.Hold+f.patience || now-f.started >= RequestTimeout):
			s.patience = min(max(s.patience, 2*f.patience), mostPatience)
			h.world.Abort(f.id, true)
			h.giveUp(now, f, 0, errSilentServer)
		}
	}
}

// Progress reports that part of a response has come.
func (h *Host) Progress(now time.Duration, id int) {
	if f := h.servers.find(id); f != nil {
		if f.heard = now; f.routed {
			h.router.heard = now
		}
	}
}

// Fetched reports a whole body. The Host keeps it.
func (h *Host) Fetched(now time.Duration, id int, body Body) {
	s := &h.servers
	f := s.find(id)
	if f == nil {
		h.endProbe(now, id, nil)
		return
	}
	switch err := h.take(now, f, body); {
	case err != nil && f.routed:
		s.failed++
		h.passRouterBy(now, err)
	case err != nil:
		h.giveUp(now, f, 0, err)
	case f.routed:
		s.close(f)
		h.router.served(now)
		h.note(now, 0, nil)
	default:
		s.close(f)
		if f.Hold == 0 {
			s.patience = min(max(2*(now-f.started), leastPatience), mostPatience)
		}
		h.note(now, 0, nil)
	}
}

// FetchFailed reports a response's HTTP status, or 0 if there was no whole response.
func (h *Host) FetchFailed(now time.Duration, id, status int, cause error) {
	s := &h.servers
	switch f := s.find(id); {
	case f == nil && status > 0 && status < statusServerError:
		h.endProbe(now, id, nil)
	case f == nil:
		h.endProbe(now, id, cause)
	case f.routed && f.ofBlock() && status == wire.StatusDeclined:
		s.close(f)
		h.router.served(now)
		h.engine.FetchDeclined(now, f.action.Block)
	case status == statusNotFound && (f.Fleeting || f.ofBlock() && h.mode.Expires()):
		// It is too early or too late for this one, which says nothing against the server or the revision.
		if f.routed {
			h.router.served(now)
		}
		h.fail(now, f)
	case Interrupted(status) && !f.repeated && s.problem == nil:
		f.repeated = true
		s.failed++
		s.again(f)
	case f.routed:
		s.failed++
		h.passRouterBy(now, cause)
	default:
		h.giveUp(now, f, status, cause)
	}
}

// giveUp ends a fetch that a transmitter failed. The engine turns to its neighbours, and asks again after a pause.
func (h *Host) giveUp(now time.Duration, f *fetch, status int, cause error) {
	h.servers.failed++
	h.fail(now, f)
	h.note(now, status, cause)
}

func (h *Host) fail(now time.Duration, f *fetch) {
	if h.servers.close(f); f.ofBlock() {
		h.engine.FetchFailed(now, f.action.Block)
	} else {
		f.Fail(now)
	}
}

func (h *Host) take(now time.Duration, f *fetch, body Body) error {
	if !f.ofBlock() {
		return f.Take(now, body.Data)
	}
	id := f.action.Block
	if h.engine.Fetched(now, id, body.Hash) {
		h.world.Keep(id, body)
	}
	if body.Hash != f.block.Hash {
		h.servers.close(f) // The engine has counted it, and will ask again.
		return fmt.Errorf("block %d of piece %d from the server does not match its hash", id.Index, id.Piece)
	}
	if f.routed {
		h.router.bytes += int64(len(body.Data))
	}
	return nil
}

// note records how a request went, and gives up once the revision is clearly gone.
func (h *Host) note(now time.Duration, status int, err error) {
	s := &h.servers
	if err != nil && s.problem == nil {
		h.world.Warn("a transmitter failed; trying again", err)
	}
	if !s.gone {
		s.goneSince = now
	}
	if s.gone, s.problem = status == statusNotFound, err; s.gone && now-s.goneSince >= goneAfter {
		h.world.Gone(err)
	}
}
