package store

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/shoalvideo/shoal/internal/token"
)

// The store API, which package origin serves.
const (
	// APIPath is followed by a key or a prefix.
	APIPath = "/internal/v1/store/"
	// APIHeader is on every answer, so that another server's 404 is not taken for a missing object.
	APIHeader = "Shoal-Store"
)

// Listing is the answer to a GET of a prefix.
type Listing struct {
	Names []string `json:"names"`
}

// Statuses maps the errors that cross the API to their HTTP status.
var Statuses = map[int]error{
	http.StatusNotFound:              ErrNotFound,
	http.StatusBadRequest:            ErrInvalidKey,
	http.StatusForbidden:             ErrDenied,
	http.StatusRequestEntityTooLarge: ErrTooLarge,
	http.StatusInsufficientStorage:   ErrFull,
}

const (
	// DefaultRetryFor outlasts a restart of the origin's container.
	DefaultRetryFor = 30 * time.Second
	firstRetryDelay = 100 * time.Millisecond
	maxRetryDelay   = 3 * time.Second
	// attemptTimeout allows for the largest object on a slow volume.
	attemptTimeout = 2 * time.Minute
	dialTimeout    = 5 * time.Second
	maxErrorLength = 1 << 10
)

// The origin is inside the cluster, so this client takes no proxy from the environment.
var defaultClient = &http.Client{Transport: &http.Transport{
	DialContext:         (&net.Dialer{Timeout: dialTimeout}).DialContext,
	MaxIdleConnsPerHost: 32,
	IdleConnTimeout:     time.Minute,
}}

type client struct {
	base string
	Options
}

// NewClient returns the store that an origin serves at a base URL.
func NewClient(baseURL string, opts Options) (Store, error) {
	u, err := url.Parse(baseURL)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" || u.User != nil || u.RawQuery != "" || u.Fragment != "" {
		return nil, errors.New("an origin's URL must have the form http://HOST:PORT, with no credentials or query")
	}
	if opts.HTTPClient == nil {
		opts.HTTPClient = defaultClient
	}
	if opts.RetryFor == 0 {
		opts.RetryFor = DefaultRetryFor
	}
	return &client{base: strings.TrimRight(u.String(), "/"), Options: opts}, nil
}

func (c *client) Get(ctx context.Context, key string) ([]byte, error) {
	if err := CheckKey(key); err != nil {
		return nil, err
	}
	return c.do(ctx, http.MethodGet, key, nil)
}

func (c *client) Put(ctx context.Context, key string, data []byte) error {
	if err := CheckObject(key, data); err != nil {
		return err
	}
	_, err := c.do(ctx, http.MethodPut, key, data)
	return err
}

func (c *client) List(ctx context.Context, prefix string) ([]string, error) {
	if err := CheckPrefix(prefix); err != nil {
		return nil, err
	}
	body, err := c.do(ctx, http.MethodGet, prefix, nil)
	if err != nil {
		return nil, err
	}
	var listing Listing
	if err := json.Unmarshal(body, &listing); err != nil {
		return nil, fmt.Errorf("origin %s: cannot read the listing of %s: %w", c.base, prefix, err)
	}
	return listing.Names, nil
}

func (c *client) Delete(ctx context.Context, keyOrPrefix string) error {
	if err := CheckKeyOrPrefix(keyOrPrefix); err != nil {
		return err
	}
	_, err := c.do(ctx, http.MethodDelete, keyOrPrefix, nil)
	return err
}

// do repeats a request that may yet succeed. Every request of the API is safe to repeat.
func (c *client) do(ctx context.Context, method, key string, body []byte) ([]byte, error) {
	giveUp := time.Now().Add(c.RetryFor)
	for delay := firstRetryDelay; ; delay = min(2*delay, maxRetryDelay) {
		answer, retry, err := c.attempt(ctx, method, key, body)
		if err == nil {
			return answer, nil
		}
		err = fmt.Errorf("origin %s: %w", c.base, err)
		if !retry || ctx.Err() != nil || time.Until(giveUp) < delay {
			return nil, err
		}
		select {
		case <-time.After(delay):
		case <-ctx.Done():
			return nil, fmt.Errorf("%w (%w)", err, ctx.Err())
		}
	}
}

func (c *client) attempt(ctx context.Context, method, key string, body []byte) (answer []byte, retry bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, attemptTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, method, c.base+APIPath+key, bytes.NewReader(body))
	if err != nil {
		return nil, false, err
	}
	if method != http.MethodGet && c.Token != "" {
		token.Attach(request, c.Token)
	}
	response, err := c.HTTPClient.Do(request)
	if err != nil {
		if wrapper, ok := errors.AsType[*url.Error](err); ok {
			err = wrapper.Err
		}
		return nil, true, fmt.Errorf("cannot be reached: %w", err)
	}
	defer func() { _ = response.Body.Close() }()

	transient := response.StatusCode >= http.StatusInternalServerError || response.StatusCode == http.StatusTooManyRequests
	if response.Header.Get(APIHeader) == "" {
		return nil, transient, fmt.Errorf("answered %q, and not as a Shoal store", response.Status)
	}
	if response.StatusCode >= http.StatusMultipleChoices {
		text, _ := io.ReadAll(io.LimitReader(response.Body, maxErrorLength))
		kind := Statuses[response.StatusCode]
		return nil, transient && kind == nil, remoteError{text: strings.TrimSpace(string(text)), kind: kind}
	}
	answer, err = ReadObject(response.Body, response.ContentLength)
	if err != nil {
		return nil, !errors.Is(err, ErrTooLarge), fmt.Errorf("cannot read %s: %w", key, err)
	}
	return answer, false, nil
}

// remoteError has the origin's own words, which already say what kind it is.
type remoteError struct {
	text string
	kind error
}

func (e remoteError) Error() string { return e.text }
func (e remoteError) Unwrap() error { return e.kind }

// ReadObject reads a body of the given length, or -1 if that is unknown, up to MaxObjectSize.
func ReadObject(body io.Reader, length int64) ([]byte, error) {
	if length > MaxObjectSize {
		return nil, ErrTooLarge
	}
	if length >= 0 {
		data := make([]byte, length)
		_, err := io.ReadFull(body, data)
		return data, err
	}
	data, err := io.ReadAll(io.LimitReader(body, MaxObjectSize+1))
	if len(data) > MaxObjectSize {
		return nil, ErrTooLarge
	}
	return data, err
}
