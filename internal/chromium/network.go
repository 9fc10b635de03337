package chromium

import (
	"context"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strconv"

	"github.com/shoalvideo/shoal/internal/netns"
)

// Isolate starts the program afresh in a network namespace of its own, which its servers, native peers and
// browsers then share. Call it first. It returns nil only in the new process.
func Isolate() error { return netns.Isolate() }

// Bridge lets a browser in a namespace of its own reach one server until it closes, and returns that server's URL there.
func (b *Browser) Bridge(ctx context.Context, server *url.URL) (string, error) {
	dir, err := os.MkdirTemp("", "shoal-bridge-")
	if err != nil {
		return "", err
	}
	path := filepath.Join(dir, "socket")
	proxy := &http.Server{Handler: httputil.NewSingleHostReverseProxy(server)}
	go func() {
		<-b.ended
		_ = proxy.Close()
		_ = os.RemoveAll(dir)
	}()
	listener, err := net.Listen("unix", path)
	if err != nil {
		return "", err
	}
	go func() { _ = proxy.Serve(listener) }()
	var port int
	err = b.call(ctx, request{Action: "bridge", Text: path}, &port)
	return "http://127.0.0.1:" + strconv.Itoa(port), err
}
