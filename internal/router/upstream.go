package router

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/token"
)

const (
	reportInterval  = 3 * time.Second
	upstreamTimeout = 30 * time.Second
	maxUpstreams    = 64
)

func newClient() *http.Client {
	return &http.Client{Timeout: upstreamTimeout, Transport: &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		MaxConnsPerHost:     maxUpstreams,
		MaxIdleConnsPerHost: maxUpstreams,
		IdleConnTimeout:     time.Minute,
	}}
}

// newRelayTransport has no limit on connections, since each viewer's WebSocket holds one.
func newRelayTransport() http.RoundTripper {
	return &http.Transport{Proxy: http.ProxyFromEnvironment, ResponseHeaderTimeout: upstreamTimeout, MaxIdleConnsPerHost: maxUpstreams, IdleConnTimeout: time.Minute}
}

func (r *Router) get(ctx context.Context, channel, path string, limit int) ([]byte, error) {
	return r.getChanged(ctx, r.config.Client, layout.ChannelPath(channel)+path, "", limit)
}

var errUnchanged = errors.New("not modified")

// getChanged returns errUnchanged if the upstream still has the given version.
func (r *Router) getChanged(ctx context.Context, client *http.Client, path, version string, limit int) ([]byte, error) {
	address := r.config.Upstream + path
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	if version != "" {
		request.Header.Set("If-None-Match", `"`+version+`"`)
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusNotModified && version != "" {
		return nil, errUnchanged
	}
	if response.StatusCode == http.StatusNotFound {
		return nil, fmt.Errorf("%s: %w", address, store.ErrNotFound)
	}
	if response.StatusCode != http.StatusOK {
		return nil, refusal(response)
	}
	data, err := io.ReadAll(io.LimitReader(response.Body, int64(limit)+1))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", address, err)
	}
	if len(data) > limit {
		return nil, fmt.Errorf("%w: %s is longer than %d bytes", respond.ErrDamaged, address, limit)
	}
	return data, nil
}

func refusal(response *http.Response) error {
	text, _ := io.ReadAll(io.LimitReader(response.Body, 200))
	return fmt.Errorf("%s answered %s: %q", response.Request.URL, response.Status, bytes.TrimSpace(text))
}

// Report announces the router to the trackers, again and again, until ctx ends.
func (r *Router) Report(ctx context.Context) {
	ticker := time.NewTicker(reportInterval)
	defer ticker.Stop()
	for first, failing := true, false; ctx.Err() == nil; first = false {
		err := r.report(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			r.config.Log.Warn("cannot report to the trackers, so they send no viewers here", "error", err)
		} else if err == nil && (first || failing) {
			r.config.Log.Info("reporting to the trackers")
		}
		failing = err != nil
		select {
		case <-ticker.C:
		case <-ctx.Done():
		}
	}
}

func (r *Router) report(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, reportInterval)
	defer cancel()
	body, err := json.Marshal(r.Stats())
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, r.config.Upstream+stats.RouterPath, bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")
	token.Attach(request, r.config.Token)
	response, err := r.config.Client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		return refusal(response)
	}
	return nil
}
