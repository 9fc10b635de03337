package browser

import (
	"encoding/json"
	"errors"
	"strconv"
	"time"

	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/wire"
)

var (
	errGone              = errors.New("the video was removed or replaced")
	errNoTracker         = errors.New("the tracker cannot be reached")
	errUnreadableTracker = errors.New("the tracker's message cannot be read")
)

// world turns the host's calls into commands for the page.
type world struct{ *Peer }

func (w world) Fetch(id int, url string, _ int) { w.command(commandFetch, id, []byte(url)) }
func (w world) Abort(id int, _ bool)            { w.command(commandAbort, id, nil) }

func (w world) OpenTracker()                 { w.command(commandOpenTracker, 0, nil) }
func (w world) TellTracker(m wire.ToTracker) { w.commandJSON(commandTellTracker, 0, m) }
func (w world) CloseTracker()                { w.command(commandCloseTracker, 0, nil) }

func (w world) Keep(block wire.BlockID, body host.Body) { w.blocks[block] = body.Data }

func (w world) Evict(piece int) {
	for index := range w.engine.Blocks(piece) {
		delete(w.blocks, wire.BlockID{Piece: piece, Index: index})
	}
}

// Warn leaves it to the page's status to tell of faults.
func (world) Warn(string, error) {}

func (w world) Gone(error) { w.fail(errGone) }

func (p *Peer) fetchFailed(now time.Duration, id int, reason string) {
	status, _ := strconv.Atoi(reason) // It is 0 if there was no response.
	p.host.FetchFailed(now, id, status, errors.New("a request to the server failed: "+reason))
}

func (p *Peer) hearTracker(now time.Duration, data []byte) {
	var m wire.FromTracker
	if json.Unmarshal(data, &m) != nil {
		p.host.TrackerClosed(now, errUnreadableTracker)
	} else {
		p.host.HearTracker(now, m)
	}
}
