package source

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
)

// sniffSize is enough to tell a web page from a stream, and too little to wait for.
const sniffSize = 64

const endlessLength = 1 << 30

// Live is an http(s) source with no end. It must be closed.
type Live struct {
	// Body is a stream of FLV or else MPEG-TS. It is nil for an HLS playlist, which ffmpeg reads with Input.
	Body  io.ReadCloser
	IsFLV bool

	source  Source
	failure atomic.Pointer[error]
}

// OpenLive connects to a live source. header is sent to its host, and to no other.
func OpenLive(ctx context.Context, location string, header http.Header) (*Live, error) {
	address, err := ParseURL(location)
	if err != nil {
		return nil, err
	}
	from := newHTTPOrigin(address, header)
	first, err := from.fetch(ctx, address, 0)
	if err != nil {
		return nil, err
	}
	l := &Live{source: Source{origin: from, main: &object{address: first.address, first: first}}}
	if err := l.prepare(ctx, first); err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

func (l *Live) prepare(ctx context.Context, first *answer) error {
	content := bufio.NewReader(first.body)
	head, err := content.Peek(sniffSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if !isPlaylist(head) {
		if err := refuseText(head); err != nil {
			return err
		}
		// Some servers give an endless response a huge length, but they offer no ranges of it.
		if first.size >= 0 && (first.ranged || first.size < endlessLength) {
			return errors.New("it is a file, not a live stream")
		}
		l.IsFLV = bytes.HasPrefix(head, []byte("FLV"))
		l.Body = struct {
			io.Reader
			io.Closer
		}{content, first.body}
		return nil
	}
	if l.source.gateway, err = startGateway(ctx, func(err error) { l.failure.Store(&err) }); err != nil {
		return err
	}
	served, err := l.source.servePlaylist(ctx, content, l.follow)
	l.source.input = playlistArgs(served)
	return err
}

// Input returns the ffmpeg arguments that read a playlist.
func (l *Live) Input() []string { return l.source.input }

// Err is the failure to fetch something that ffmpeg asked for, if there was one since the playlist last loaded.
func (l *Live) Err() error {
	if failure := l.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}

// Close hangs up, and stops the gateway.
func (l *Live) Close() { l.source.Close() }

// follow serves a media playlist that is fetched anew whenever ffmpeg asks for it.
func (l *Live) follow(address *url.URL, lines []line) (string, error) {
	if hasEnded(lines) {
		return "", errors.New("the playlist has ended: it is not live")
	}
	w := &window{source: &l.source}
	if _, err := w.rewrite(address, lines); err != nil {
		return "", err
	}
	return l.source.gateway.add(".m3u8", func(ctx context.Context) (io.ReadSeekCloser, error) {
		found, text, err := l.source.fetchText(ctx, address, "")
		if err == nil {
			text, err = w.rewrite(found, parseLines(text))
		}
		if err == nil {
			l.failure.Store(nil)
		}
		return unclosed{strings.NewReader(text)}, err
	}), nil
}

// window keeps on the gateway what the last two versions of a live playlist name.
type window struct {
	source *Source

	mu sync.Mutex
	// These have the gateway's URL for each remote one.
	current, previous map[string]string
}

func (w *window) rewrite(playlist *url.URL, lines []line) (string, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for address, served := range w.previous {
		if w.current[address] != served {
			w.source.gateway.remove(served)
		}
	}
	w.previous, w.current = w.current, map[string]string{}
	return rewriteMedia(lines, func(reference, role string) (string, error) {
		address, err := w.source.origin.resolve(playlist, reference)
		if err != nil {
			return "", err
		}
		key := address.String()
		if w.current[key] == "" {
			w.current[key] = w.previous[key]
		}
		if w.current[key] == "" {
			// The limit on size is for each segment, since their sum has none.
			alone := &segments{source: w.source}
			w.current[key] = w.source.gateway.add(segmentExtension(address, role), alone.opener(address, role))
		}
		return w.current[key], nil
	})
}
