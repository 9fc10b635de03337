package browser

import (
	"encoding/json"
	"errors"
	"strconv"
	"time"

	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/wire"
)

var (
	errGone              = errors.New("the video was removed or replaced")
	errNoSegment         = errors.New("the player asked for a segment that the title does not have")
	errNoTracker         = errors.New("the tracker cannot be reached")
	errUnreadableTracker = errors.New("the tracker's message cannot be read")
)

// World turns the host's calls into commands for the page.
type World struct{ *Peer }

func (w World) Fetch(id int, url string, _ int) { w.command(commandFetch, id, []byte(url)) }
func (w World) Abort(id int, _ bool)            { w.command(commandAbort, id, nil) }

func (w World) OpenTracker()                 { w.command(commandOpenTracker, 0, nil) }
func (w World) TellTracker(m wire.ToTracker) { w.commandJSON(commandTellTracker, 0, m) }
func (w World) CloseTracker()                { w.command(commandCloseTracker, 0, nil) }

func (w World) Keep(block wire.BlockID, body host.Body) {
	if w.blocks[block.Piece] == nil {
		w.blocks[block.Piece] = map[int][]byte{}
	}
	w.blocks[block.Piece][block.Index] = body.Data
}

func (w World) Evict(piece int) { delete(w.blocks, piece) }

// ShowHead tells the page how far a live stream has come.
func (w World) ShowHead(head manifest.Head) { w.commandJSON(commandHead, 0, head) }

// Warn leaves it to the page's status to tell of faults.
func (World) Warn(string, error) {}

func (w World) Gone(error) { w.fail(errGone) }

func (p *Peer) fetchFailed(now time.Duration, id int, reason string) {
	status, _ := strconv.Atoi(reason) // It is 0 if there was no response.
	p.host.FetchFailed(now, id, status, errors.New("a request to the server failed: "+reason))
}

func (p *Peer) hearTracker(now time.Duration, data []byte) {
	var m wire.FromTracker
	if json.Unmarshal(data, &m) != nil {
		p.host.TrackerClosed(now, errUnreadableTracker)
		return
	}
	if p.host.HearTracker(now, m); m.Reply != nil {
		p.commandJSON(commandICEServers, 0, m.Reply.ICEServers)
	}
}
