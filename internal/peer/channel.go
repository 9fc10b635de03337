package peer

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"path"
	"strings"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	connectTimeout  = 5 * time.Second
	pingTimeout     = 3 * time.Second
	settingsTimeout = 2 * time.Second
	// siteGrace bounds what a hung tracker adds to the start, beyond the time that the manifest took.
	siteGrace      = 500 * time.Millisecond
	maxRefusalSize = 1 << 10
)

// ErrGone is wrapped by the error for something that the transmitters do not have.
var ErrGone = errors.New("not found")

// Channel is one revision of a channel, as the transmitters serve it.
type Channel struct {
	Name     string
	Manifest *manifest.Manifest
	Settings manifest.Settings

	// base is the Swarm's base URL.
	base   *url.URL
	client *http.Client
	// router is the base URL of the site's router when the channel was opened, or empty.
	router string
}

// ParseBaseURL checks the URL of a Swarm.
func ParseBaseURL(text string) (*url.URL, error) {
	u, err := url.Parse(strings.TrimSpace(text))
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return nil, errors.New("the URL must start with http:// or https:// and name a host")
	}
	u.Fragment = ""
	return u, nil
}

// Open loads the current manifest of the channel at a URL such as http://host/channels/NAME/.
// The URL of its playlist will do too.
func Open(ctx context.Context, channelURL string) (*Channel, error) {
	u, err := ParseBaseURL(channelURL)
	if err != nil {
		return nil, err
	}
	parent, name := path.Split(path.Clean(strings.TrimSuffix(u.Path, "/"+layout.Playlist)))
	prefix, ok := strings.CutSuffix(parent+name+"/", layout.ChannelPath(name))
	if !ok || layout.CheckChannel(name) != nil {
		return nil, fmt.Errorf("%s is not a channel's URL, which ends in %s", u.Redacted(), layout.ChannelPath("NAME"))
	}
	u.Path, u.RawPath = prefix, ""
	return OpenAt(ctx, u, name)
}

// OpenAt loads the current manifest of a Swarm's channel.
func OpenAt(ctx context.Context, base *url.URL, name string) (*Channel, error) {
	c := &Channel{Name: name, base: base, client: &http.Client{
		Transport: &http.Transport{
			Proxy:               http.ProxyFromEnvironment,
			DialContext:         (&net.Dialer{Timeout: connectTimeout}).DialContext,
			ForceAttemptHTTP2:   true,
			MaxIdleConnsPerHost: 8,
			// Every request would otherwise go on sharing a connection that has hung.
			HTTP2: &http.HTTP2Config{SendPingTimeout: pingTimeout, PingTimeout: pingTimeout},
			// Short, so that viewers soon spread to transmitters that were added.
			IdleConnTimeout: 10 * time.Second,
		},
	}}
	began := time.Now()
	locating, giveUp := context.WithCancel(ctx)
	defer giveUp()
	var extras sync.WaitGroup
	defer extras.Wait()
	extras.Go(func() { c.Settings = c.loadSettings(ctx) })
	extras.Go(func() { c.router = c.findRouter(locating) })
	data, err := c.Get(ctx, layout.Current)
	time.AfterFunc(siteGrace+time.Since(began), giveUp)
	if err == nil {
		c.Manifest, err = manifest.Parse(data)
	}
	if err != nil {
		c.Close()
		return nil, fmt.Errorf("channel %s: %w", name, err)
	}
	return c, nil
}

// loadSettings falls back on the defaults: a viewer can play without them.
func (c *Channel) loadSettings(ctx context.Context) manifest.Settings {
	ctx, cancel := context.WithTimeout(ctx, settingsTimeout)
	defer cancel()
	if data, err := c.Get(ctx, layout.Settings); err == nil {
		if settings, err := manifest.ParseSettings(data); err == nil {
			return settings
		}
	}
	return manifest.DefaultSettings()
}

// findRouter returns "" on any failure: the tracker's first reply tells the same.
func (c *Channel) findRouter(ctx context.Context) string {
	var site wire.Site
	if data, err := c.getDocument(ctx, c.base.JoinPath(wire.SitePath)); err != nil || json.Unmarshal(data, &site) != nil {
		return ""
	}
	return site.Router
}

// Close frees idle connections.
func (c *Channel) Close() { c.client.CloseIdleConnections() }

// Get fetches a document by its path below the channel.
func (c *Channel) Get(ctx context.Context, path string) ([]byte, error) {
	return c.getDocument(ctx, c.urlOf(path))
}

func (c *Channel) getDocument(ctx context.Context, u *url.URL) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, host.RequestTimeout)
	defer cancel()
	data, status, err := c.get(ctx, u, manifest.MaxDocumentSize, func() {})
	if err != nil && host.Interrupted(status) && ctx.Err() == nil {
		data, _, err = c.get(ctx, u, manifest.MaxDocumentSize, func() {})
	}
	return data, err
}

func (c *Channel) urlOf(path string) *url.URL {
	return c.base.JoinPath(layout.ChannelPath(c.Name), path)
}

func (c *Channel) trackerURL() string { return c.base.JoinPath(wire.TrackerPath, c.Name).String() }

// onLoopback reports whether the Swarm is on this machine, as far as its URL tells.
func (c *Channel) onLoopback() bool {
	name := c.base.Hostname()
	return name == "localhost" || net.ParseIP(name).IsLoopback()
}

// get calls progress as the response comes in. The status is 0 unless the server refused.
func (c *Channel) get(ctx context.Context, u *url.URL, limit int, progress func()) (_ []byte, status int, _ error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, u.String(), nil)
	if err != nil {
		return nil, 0, err
	}
	response, err := c.client.Do(request)
	if err != nil {
		return nil, 0, err
	}
	defer response.Body.Close()
	switch response.StatusCode {
	case http.StatusOK:
	case http.StatusNotFound:
		return nil, response.StatusCode, fmt.Errorf("%s: %w", u.Redacted(), ErrGone)
	default:
		// A router declines often, and a response that is read to its end leaves the connection of use.
		_, _ = io.CopyN(io.Discard, response.Body, maxRefusalSize)
		return nil, response.StatusCode, fmt.Errorf("%s answered %s", u.Redacted(), response.Status)
	}
	data, err := io.ReadAll(io.LimitReader(watched{response.Body, progress}, int64(limit)+1))
	if err == nil && len(data) > limit {
		err = fmt.Errorf("larger than the limit of %d bytes", limit)
	}
	if err != nil {
		return nil, 0, fmt.Errorf("reading %s: %w", u.Redacted(), err)
	}
	return data, 0, nil
}

// watched calls progress before each read, which is once the one before has brought something.
type watched struct {
	io.Reader
	progress func()
}

func (w watched) Read(p []byte) (int, error) {
	w.progress()
	return w.Reader.Read(p)
}
