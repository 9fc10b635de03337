package neighbors

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/router/plan"
	"github.com/shoalvideo/shoal/internal/token"
)

// A neighbour that fails a request is not asked for this long, and then only if it answers probes.
const restLength = 10 * time.Second

// link is guarded by the Mesh's lock, apart from the Neighbor.
type link struct {
	plan.Neighbor
	unreachable bool
	restUntil   time.Time
}

func (l *link) up() bool { return !l.unreachable && !time.Now().Before(l.restUntil) }

// link needs the lock held.
func (m *Mesh) link(name string) *link {
	if i := slices.IndexFunc(m.links, func(l *link) bool { return l.Name == name }); i >= 0 {
		return m.links[i]
	}
	return nil
}

func (m *Mesh) linksUp(except string) []*link {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(m.links), func(l *link) bool { return !l.up() || l.Name == except })
}

func (m *Mesh) rest(l *link, cause error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if l.up() {
		m.config.Log.Warn("a neighbour failed; doing without it for a while", "neighbor", l.Name, "error", cause)
		l.restUntil = time.Now().Add(restLength)
	}
}

// Unreachable names the neighbours that did not answer their last probe.
func (m *Mesh) Unreachable() (names []string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, l := range m.links {
		if l.unreachable {
			names = append(names, l.Name)
		}
	}
	return names
}

// Probe asks after the neighbours until ctx ends, so that no viewer has to find out that one is still down.
func (m *Mesh) Probe(ctx context.Context, interval time.Duration) {
	defer m.config.Client.CloseIdleConnections()
	for sleep(ctx, interval) == nil {
		m.mu.Lock()
		links := m.links
		m.mu.Unlock()
		var probes sync.WaitGroup
		for _, l := range links {
			probes.Go(func() { m.probe(ctx, l) })
		}
		probes.Wait()
	}
}

func (m *Mesh) probe(ctx context.Context, l *link) {
	asking, cancel := context.WithTimeout(ctx, 2*m.transferPatience())
	defer cancel()
	_, err := m.post(asking, l, probePath, nil, maxMessageSize)
	m.mu.Lock()
	defer m.mu.Unlock()
	if ctx.Err() != nil || l.unreachable == (err != nil) {
		return
	}
	if l.unreachable = err != nil; l.unreachable {
		m.config.Log.Warn("a neighbour does not answer", "neighbor", l.Name, "error", err)
	} else {
		m.config.Log.Info("a neighbour answers again", "neighbor", l.Name)
		l.restUntil = time.Time{}
	}
}

func (m *Mesh) post(ctx context.Context, l *link, path string, message any, limit int) ([]byte, error) {
	body, err := json.Marshal(message)
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, l.URL+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Content-Type", "application/json")
	// This has the transport try again if a kept connection turns out to be closed. The header is not sent.
	request.Header["Idempotency-Key"] = nil
	token.Attach(request, token.ForRouter(m.config.Token, l.Name))
	response, err := m.config.Client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	data, err := io.ReadAll(io.LimitReader(response.Body, int64(limit)+1))
	switch {
	case response.StatusCode == statusNoBlock:
		return nil, ErrNotFound
	case response.StatusCode != http.StatusOK:
		return nil, fmt.Errorf("%s answered %s", request.URL, response.Status)
	case len(data) > limit:
		return nil, fmt.Errorf("%s sent more than %d bytes", request.URL, limit)
	}
	return data, err
}
