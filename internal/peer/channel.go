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
	base    *url.URL
	sockets Sockets
	client  *http.Client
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
	return Sockets{}.Open(ctx, channelURL)
}

// OpenAt loads the current manifest of a Swarm's channel.
func OpenAt(ctx context.Context, base *url.URL, name string) (*Channel, error) {
	return Sockets{}.OpenAt(ctx, base, name)
}

// Open is the function Open, for a channel whose peers use these sockets.
func (s Sockets) Open(ctx context.Context, channelURL string) (*Channel, error) {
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
	return s.OpenAt(ctx, u, name)
}

// OpenAt is likewise the function OpenAt.
func (s Sockets) OpenAt(ctx context.Context, base *url.URL, name string) (*Channel, error) {
	c := &Channel{Name: name, base: base, sockets: s, client: s.newClient()}
	began := time.Now()
	locating, giveUp := context.WithCancel(ctx)
	defer giveUp()
	var locator sync.WaitGroup
	defer locator.Wait()
	locator.Go(func() { c.router = c.findRouter(locating) })
	err := c.load(ctx)
	time.AfterFunc(siteGrace+time.Since(began), giveUp)
	if err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// Sibling returns a channel of the same Swarm whose documents are known. The two share their connections.
func (c *Channel) Sibling(name string, m *manifest.Manifest, settings manifest.Settings) *Channel {
	sibling := *c
	sibling.Name, sibling.Manifest, sibling.Settings = name, m, settings
	return &sibling
}

// OpenSibling is Sibling for a channel whose documents must be loaded.
func (c *Channel) OpenSibling(ctx context.Context, name string) (*Channel, error) {
	if err := layout.CheckChannel(name); err != nil {
		return nil, err
	}
	sibling := c.Sibling(name, nil, manifest.Settings{})
	if err := sibling.load(ctx); err != nil {
		return nil, err
	}
	return sibling, nil
}

func (c *Channel) load(ctx context.Context) error {
	var settings sync.WaitGroup
	defer settings.Wait()
	settings.Go(func() { c.Settings = c.loadSettings(ctx) })
	data, err := c.Get(ctx, layout.Current)
	if err == nil {
		c.Manifest, err = manifest.Parse(data)
	}
	if err != nil {
		return fmt.Errorf("channel %s: %w", c.Name, err)
	}
	return nil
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
	if data, err := c.GetFromBase(ctx, wire.SitePath); err != nil || json.Unmarshal(data, &site) != nil {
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

// GetFromBase fetches a document by its path below the Swarm's base URL, which may have a query.
func (c *Channel) GetFromBase(ctx context.Context, path string) ([]byte, error) {
	path, query, _ := strings.Cut(path, "?")
	u := c.base.JoinPath(path)
	u.RawQuery = strings.Trim(u.RawQuery+"&"+query, "&")
	return c.getDocument(ctx, u)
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
