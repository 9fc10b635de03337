package hls

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"net/http"
	"strconv"
	"time"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/respond"
)

// Both are in target durations, for which HLS sets a least of 3 and of 6.
const (
	minHoldBack  = 3
	skipBoundary = 12
)

// deltaPreamble has the version that EXT-X-SKIP needs. Only a player that asks for a delta sees it.
const deltaPreamble = "#EXTM3U\n#EXT-X-VERSION:9\n"

// Window is what the playlists of a live stream list.
type Window struct {
	// Head gives the pieces, their times, and whether they are the last.
	Head manifest.Head
	// Delay is how long after its time a frame should be shown. Players keep at least three pieces from the end.
	Delay time.Duration
}

// sliding is the media playlist of a live stream. All tracks share it.
type sliding struct {
	Window
	pieceDuration float64
	// delta leaves out the older pieces, for a player that has them from its last load.
	delta bool
}

func (h Handler) slidingPlaylist(ctx context.Context, r *http.Request) ([]byte, error) {
	window, err := h.Window(ctx)
	if err != nil {
		return nil, err
	}
	if window.Head.First == window.Head.Next {
		return nil, respond.ErrOffAir
	}
	window.Head.Now = 0
	skip := r.URL.Query().Get("_HLS_skip")
	list := sliding{Window: window, pieceDuration: h.Manifest.PieceDuration, delta: skip == "YES" || skip == "v2"}
	return h.cached(ctx, fmt.Sprint(Dir(h.Manifest.Revision), list), func(context.Context) ([]byte, error) { return list.text(), nil })
}

func (s sliding) text() []byte {
	head, target := s.Head, targetDuration(s.pieceDuration)
	ended := head.State == manifest.Ended
	first := head.First
	if s.delta && !ended {
		first = max(first, head.Next-int(math.Ceil(skipBoundary*target/s.pieceDuration)))
	}
	out := bytes.NewBufferString(preamble)
	if first > head.First {
		out = bytes.NewBufferString(deltaPreamble)
	}

	// The end of the playlist is itself about a piece old.
	holdBack := max(s.Delay.Seconds()-s.pieceDuration, minHoldBack*target)
	fmt.Fprintf(out, "#EXT-X-TARGETDURATION:%.0f\n", target)
	fmt.Fprintf(out, "#EXT-X-SERVER-CONTROL:HOLD-BACK=%.3f,CAN-SKIP-UNTIL=%.0f\n", holdBack, skipBoundary*target)
	if !ended {
		fmt.Fprintf(out, "#EXT-X-START:TIME-OFFSET=-%.3f\n", holdBack)
	}
	fmt.Fprintf(out, "#EXT-X-MEDIA-SEQUENCE:%d\n", head.First)
	if first > head.First {
		fmt.Fprintf(out, "#EXT-X-SKIP:SKIPPED-SEGMENTS=%d\n", first-head.First)
	}
	at := time.UnixMilli(head.NextAt - int64(math.Round(1000*s.pieceDuration*float64(head.Next-first))))
	fmt.Fprintf(out, "#EXT-X-MAP:URI=%q\n#EXT-X-PROGRAM-DATE-TIME:%s\n", initName, at.UTC().Format("2006-01-02T15:04:05.000Z"))

	length := "#EXTINF:" + strconv.FormatFloat(math.Round(s.pieceDuration*1e6)/1e6, 'f', -1, 64) + ",\n"
	for piece := first; piece < head.Next; piece++ {
		out.WriteString(length)
		out.Write(strconv.AppendInt(out.AvailableBuffer(), int64(piece), 10))
		out.WriteString(segmentSuffix + "\n")
	}
	if ended {
		out.WriteString("#EXT-X-ENDLIST\n")
	}
	return out.Bytes()
}
