package browser

import (
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// burstTime lets uploads make up for a page's coarse timers.
	burstTime = 250 * time.Millisecond
	// A peer that takes no block in this long has stopped reading.
	drainTimeout = 15 * time.Second
)

type links struct {
	byID map[int]*link
	// uploads wait until paidUntil, which is when the uplink will have carried all that was sent.
	uploads   []upload
	paidUntil time.Duration
}

type link struct {
	reader *host.Reader
	// drainBy is 0 unless a block is on its way out.
	drainBy time.Duration
}

type upload struct {
	link  int
	block wire.BlockID
}

func (w World) OpenLink(id int, servers []wire.ICEServer, offer string) {
	w.links.byID[id] = &link{reader: host.NewReader(w.manifest)}
	w.commandJSON(commandOpenLink, id, linkOpening{ICEServers: servers, Offer: offer})
}

// OpenSocket opens a link that is a WebSocket, at a path below the base URL.
func (w World) OpenSocket(id int, path string) {
	w.links.byID[id] = &link{reader: host.NewReader(w.manifest)}
	w.command(commandOpenSocket, id, []byte(path))
}

func (w World) TakeAnswer(id int, sdp string) { w.command(commandTakeAnswer, id, []byte(sdp)) }

func (w World) Send(id int, message []byte) { w.command(commandSend, id, message) }

func (w World) Upload(id int, block wire.BlockID, _ engine.Hash) {
	w.links.uploads = append(w.links.uploads, upload{id, block})
}

func (w World) CloseLink(id int) {
	delete(w.links.byID, id)
	w.links.uploads = slices.DeleteFunc(w.links.uploads, func(u upload) bool { return u.link == id })
	w.command(commandCloseLink, id, nil)
}

func (p *Peer) handleLink(now time.Duration, l *link, event Message) {
	switch id := event.ID; event.Kind {
	case eventLinkDescribed:
		p.host.LinkDescribed(id, string(event.Data))
	case eventLinkOpened:
		p.host.LinkOpened(id)
	case eventLinkMessage:
		if arrival, whole, err := l.reader.Read(event.Data); err != nil {
			p.host.LinkClosed(now, id)
		} else if whole {
			p.host.Receive(now, id, arrival)
		}
	case eventLinkDrained:
		if l.drainBy > 0 {
			l.drainBy = 0
			p.host.Uploaded(now, id, true)
		}
	case eventLinkClosed:
		p.host.LinkClosed(now, id)
	case eventLinkRejected:
		p.host.LinkRejected(now, id, errors.New(string(event.Data)))
	}
}

// tendUploads holds uploads to the uplink's rate. It shortens a pause to when the next may go.
func (p *Peer) tendUploads(now, pause time.Duration) time.Duration {
	ls := &p.links
	for _, id := range slices.Sorted(maps.Keys(ls.byID)) {
		if l := ls.byID[id]; l.drainBy > 0 && now >= l.drainBy {
			p.host.LinkClosed(now, id)
		}
	}
	for len(ls.uploads) > 0 {
		u := ls.uploads[0]
		data, held := p.block(u.block, engine.Hash{})
		switch {
		case !held || p.preferences.UploadRate() == 0:
			p.host.Uploaded(now, u.link, false)
			pause = 0
		case now < ls.paidUntil:
			return min(pause, ls.paidUntil-now)
		default:
			for chunk := range wire.Chunks(u.block, data, wire.MaxChunkData) {
				p.command(commandSend, u.link, wire.Encode(chunk))
			}
			p.command(commandDrain, u.link, nil)
			ls.byID[u.link].drainBy = now + drainTimeout
			ls.paidUntil = max(ls.paidUntil, now-burstTime) + seconds(8*float64(len(data))/p.preferences.UploadRate())
		}
		ls.uploads = slices.Delete(ls.uploads, 0, 1)
	}
	return pause
}
