package input

import (
	"context"
	"errors"
	"io"
	"math"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/bluenviron/gortmplib"
	"github.com/bluenviron/gortmplib/pkg/amf0"
	"github.com/bluenviron/gortmplib/pkg/message"
)

// Limits on connections that have not shown a key yet.
const (
	maxHandshakes    = 64
	handshakeTimeout = 10 * time.Second
	handshakeBytes   = 64 << 10
)

const (
	// partingTime is how long a publisher has to read why it is turned away.
	partingTime = time.Second
	acceptPause = 100 * time.Millisecond
)

// ServeRTMP takes publishers at rtmp://HOST/CHANNEL/KEY until ctx ends. It closes the listener.
func ServeRTMP(ctx context.Context, listener net.Listener, admit Admit) {
	var connections sync.WaitGroup
	defer connections.Wait()
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	var waiting lobby
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil { // such as running out of descriptors
			time.Sleep(acceptPause)
			continue
		}
		leave := waiting.enter(conn)
		connections.Go(func() {
			defer conn.Close()
			defer leave()
			serveRTMP(ctx, conn, admit, leave)
		})
	}
}

// lobby holds the connections that are not admitted. When it is full the oldest goes, so that idle
// ones cannot keep a publisher out.
type lobby struct {
	mu    sync.Mutex
	conns []net.Conn
}

func (l *lobby) enter(conn net.Conn) (leave func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.conns) == maxHandshakes {
		_ = l.conns[0].Close()
		l.conns = slices.Delete(l.conns, 0, 1)
	}
	l.conns = append(l.conns, conn)
	return func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.conns = slices.DeleteFunc(l.conns, func(other net.Conn) bool { return other == conn })
	}
}

func serveRTMP(ctx context.Context, conn net.Conn, admit Admit, admitted func()) {
	allowance := &io.LimitedReader{R: conn, N: handshakeBytes}
	server := &gortmplib.ServerConn{RW: struct {
		io.Reader
		io.Writer
	}{allowance, conn}}
	_ = conn.SetDeadline(time.Now().Add(handshakeTimeout))
	interrupt := func() { _ = conn.SetDeadline(time.Now()) }
	defer context.AfterFunc(ctx, interrupt)()
	// These errors are not logged: they may quote the key, and probes of the port cause them.
	if server.Initialize() != nil || server.AcceptConn() != nil {
		return
	}
	part := func(code, text string) {
		_ = conn.SetDeadline(time.Now().Add(partingTime))
		if server.Write(errorStatus(code, text)) == nil {
			// Closing with bytes unread would reset the connection, and the message might be lost.
			_, _ = io.Copy(io.Discard, allowance)
		}
	}
	if !server.Publish {
		part("NetStream.Play.Failed", "this port only takes publishers: play the channel's URL")
		return
	}
	feed := newFeed(ctx, "rtmp", conn.RemoteAddr().String(), FLV)
	channel, key := splitAddress(server.URL.Path)
	if refusal := admit(channel, key, feed); refusal != nil {
		feed.abandon(nil)
		part(refusal.rtmpCode, refusal.Text)
		return
	}
	admitted()
	allowance.N = math.MaxInt64
	_ = conn.SetDeadline(time.Time{})
	feed.fill(SilenceLimit, interrupt, func(w io.Writer) error {
		if err := server.AcceptAction(); err != nil {
			return err
		}
		return copyRTMP(w, server)
	})
	if ctx.Err() == nil && !errors.Is(feed.Err(), ErrLeft) {
		part("NetStream.Failed", "the publisher is dropped: "+feed.Err().Error())
	}
}

func errorStatus(code, text string) message.Message {
	return &message.CommandAMF0{
		ChunkStreamID: 5, MessageStreamID: 0x1000000, Name: "onStatus",
		Arguments: []any{nil, amf0.Object{{Key: "level", Value: "error"}, {Key: "code", Value: code}, {Key: "description", Value: text}}},
	}
}
