package broadcast

import (
	"time"

	"github.com/shoalvideo/shoal/internal/wire"
)

// The kinds of wire.Record, and their numbers. Later releases may add more kinds.
const (
	kindAdvert = 64 + iota // layout, speed, and then chunk and standing for each entry, by rising chunk
	kindQuery              // ticket, layout, chunk, 1 if multicast is welcome, and then the wanted blocks as words of bits
	kindAccept             // ticket, 1 if the chunk will come by multicast
	kindReject             // ticket
	kindCancel             // ticket. It is the client's Terminate.
	kindEnd                // ticket. It is the server's Terminate, and follows the last block too.
)

var leastNumbers = [...]int{kindAdvert: 2, kindQuery: 4, kindAccept: 2, kindReject: 1, kindCancel: 1, kindEnd: 1}

const (
	// These keep a record within wire.MaxMessageSize. A query with no words wants every block.
	maxEntries, maxWords = 1024, 1024
	wordBits             = 32
)

func record(kind int, numbers ...int64) wire.Record { return wire.Record{Kind: kind, Numbers: numbers} }

func flag(set bool) int64 {
	if set {
		return 1
	}
	return 0
}

// Receive takes a message from a connected peer, and reports whether it calls for a Step at once.
// A peer that sends what no release would is dropped for good.
func (e *Engine) Receive(now time.Duration, from wire.PeerID, message wire.Message) bool {
	l := e.links.byID[from]
	m, isRecord := message.(wire.Record)
	if l == nil || !l.connected || !isRecord || m.Kind < kindAdvert || m.Kind >= len(leastNumbers) {
		return false
	}
	if len(m.Numbers) < leastNumbers[m.Kind] || !e.hear(now, l, m.Kind, m.Numbers) {
		e.drop(l, forever)
	}
	return len(e.actions) > 0 || m.Kind != kindAdvert || e.reseek && e.download == nil
}

// hear reports whether the numbers were within their limits.
func (e *Engine) hear(now time.Duration, l *link, kind int, n []int64) bool {
	switch {
	case kind == kindAdvert && n[0] != e.layoutID, kind == kindQuery && n[1] != e.layoutID:
		e.drop(l, now+avoidFor)
	case kind == kindAdvert:
		return e.takeAdvert(now, l, n[1], n[2:])
	case kind == kindQuery:
		if n[2] < 0 || n[2] >= int64(len(e.chunks)) || len(n[4:]) > maxWords {
			return false
		}
		e.takeQuery(now, client{l, n[0]}, int(n[2]), n[3] != 0, n[4:])
	case kind == kindCancel:
		e.dismiss(func(c client) bool { return c == client{l, n[0]} })
	case e.download == nil || e.download.source != l || e.download.ticket != n[0]:
		// It answers a query that was given up.
	case kind == kindAccept:
		e.accepted(now, n[1] != 0)
	case kind == kindReject:
		e.tally.Rejected++
		e.endDownload()
	case kind == kindEnd:
		e.sourceEnded(now)
	}
	return true
}
