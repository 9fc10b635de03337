package source

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"
)

type openFunc func(ctx context.Context) (io.ReadSeekCloser, error)

// gateway serves the objects that it is given, on loopback, under a prefix that cannot be guessed.
type gateway struct {
	server *http.Server
	host   string
	prefix string
	failed func(error)

	mu     sync.Mutex
	routes map[string]openFunc
	added  int
}

func startGateway(ctx context.Context, failed func(error)) (*gateway, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp4", "127.0.0.1:0")
	if err != nil {
		return nil, fmt.Errorf("listening on loopback: %w", err)
	}
	g := &gateway{host: listener.Addr().String(), prefix: "/" + rand.Text() + "/", failed: failed, routes: map[string]openFunc{}}
	g.server = &http.Server{Handler: g, ReadHeaderTimeout: time.Minute, BaseContext: func(net.Listener) context.Context { return ctx }}
	go func() { _ = g.server.Serve(listener) }()
	return g, nil
}

func (g *gateway) close() { _ = g.server.Close() }

// add returns the URL at which an object is served from now on.
func (g *gateway) add(extension string, open openFunc) string {
	g.mu.Lock()
	defer g.mu.Unlock()
	path := g.prefix + "source-" + strconv.Itoa(g.added) + extension
	g.routes[path] = open
	g.added++
	return "http://" + g.host + path
}

// remove takes a URL that add returned.
func (g *gateway) remove(served string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	delete(g.routes, strings.TrimPrefix(served, "http://"+g.host))
}

func (g *gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	g.mu.Lock()
	open := g.routes[r.URL.Path]
	g.mu.Unlock()
	if open == nil {
		http.NotFound(w, r)
		return
	}
	report := func(err error) {
		// ffmpeg hangs up whenever it seeks.
		if r.Context().Err() == nil {
			g.failed(err)
		}
	}
	content, err := open(r.Context())
	if err != nil {
		report(err)
		w.WriteHeader(http.StatusBadGateway)
		return
	}
	defer content.Close()
	w.Header().Set("Content-Type", "application/octet-stream")
	http.ServeContent(w, r, "", time.Time{}, watched{content, report})
}

// watched reports the errors that http.ServeContent drops.
type watched struct {
	io.ReadSeeker
	report func(error)
}

func (w watched) Read(into []byte) (int, error) {
	n, err := w.ReadSeeker.Read(into)
	if err != nil && !errors.Is(err, io.EOF) {
		w.report(err)
	}
	return n, err
}
