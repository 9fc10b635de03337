package source

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/shoalvideo/shoal/internal/packager/fault"
	"github.com/shoalvideo/shoal/internal/version"
)

const (
	maxRedirects = 10
	silenceLimit = 30 * time.Second
)

var transport = func() *http.Transport {
	t := http.DefaultTransport.(*http.Transport).Clone()
	t.ResponseHeaderTimeout = silenceLimit
	return t
}()

// httpOrigin follows redirects itself. http.Client would pass headers of the user's own on to
// any host, and the signed query too, as the referrer.
type httpOrigin struct {
	// home is the URL that the user gave, whose host alone gets header.
	home   *url.URL
	header http.Header
}

// newHTTPOrigin moves the user and password out of address.
func newHTTPOrigin(address *url.URL, header http.Header) *httpOrigin {
	h := &httpOrigin{home: address, header: http.Header{}}
	for name, values := range header {
		h.header[http.CanonicalHeaderKey(name)] = values
	}
	if address.User != nil && h.header.Get("Authorization") == "" {
		h.header.Set("Authorization", basicAuth(address.User))
	}
	address.User = nil
	return h
}

func basicAuth(user *url.Userinfo) string {
	password, _ := user.Password()
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(user.Username()+":"+password))
}

func (h *httpOrigin) resolve(base *url.URL, reference string) (*url.URL, error) {
	address, err := base.Parse(reference)
	if err != nil {
		return nil, fault.Permanentf("the playlist names a URL that is not valid")
	}
	if address.Scheme != "http" && address.Scheme != "https" {
		return nil, errForeignScheme(address.Scheme)
	}
	return address, nil
}

func (h *httpOrigin) open(ctx context.Context, address *url.URL) (*object, error) {
	return openRemote(ctx, func(ctx context.Context, offset int64) (*answer, error) { return h.fetch(ctx, address, offset) })
}

// isHome allows the same scheme, host and port, and the step from http to https on the usual ports.
func (h *httpOrigin) isHome(address *url.URL) bool {
	return strings.EqualFold(address.Host, h.home.Host) && (address.Scheme == h.home.Scheme || address.Scheme == "https")
}

func (h *httpOrigin) fetch(ctx context.Context, address *url.URL, offset int64) (*answer, error) {
	for range maxRedirects + 1 {
		response, err := h.request(ctx, address, offset)
		if err != nil {
			return nil, err
		}
		location := response.Header.Get("Location")
		if response.StatusCode/100 != 3 || location == "" {
			found, err := interpret(response, address, offset)
			if err != nil {
				_ = response.Body.Close()
			}
			return found, err
		}
		_ = response.Body.Close()
		if address, err = h.resolve(address, location); err != nil {
			return nil, fault.Permanentf("the server redirects to something other than an http or https URL")
		}
	}
	return nil, fault.Permanentf("the server redirects more than %d times", maxRedirects)
}

func (h *httpOrigin) request(ctx context.Context, address *url.URL, offset int64) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address.String(), nil)
	if err != nil {
		return nil, errBadURL
	}
	request.Header.Set("User-Agent", "shoal/"+version.Version)
	if h.isHome(address) {
		maps.Copy(request.Header, h.header)
		request.Host = h.header.Get("Host")
	}
	if address.User != nil {
		request.Header.Set("Authorization", basicAuth(address.User))
	}
	request.Header.Set("Range", fmt.Sprintf("bytes=%d-", offset))
	response, err := transport.RoundTrip(request)
	if err != nil {
		// Unlike a client's, a transport's errors do not quote the URL.
		return nil, fmt.Errorf("the request failed: %w", err)
	}
	return response, nil
}

func interpret(response *http.Response, address *url.URL, offset int64) (*answer, error) {
	found := &answer{body: impatient{response.Body}, address: address, size: response.ContentLength, version: response.Header.Get("ETag")}
	switch response.StatusCode {
	case http.StatusOK, http.StatusNoContent:
		return found, nil
	case http.StatusPartialContent:
		span, total, _ := strings.Cut(response.Header.Get("Content-Range"), "/")
		if !strings.HasPrefix(span, fmt.Sprintf("bytes %d-", offset)) {
			return nil, errors.New("the server sent another range than was asked for")
		}
		found.ranged, found.size = true, -1
		if size, err := strconv.ParseInt(total, 10, 64); err == nil {
			found.size = size
		}
		return found, nil
	default:
		return nil, statusError(response.StatusCode, offset)
	}
}

// statusError uses none of the server's own words, which may repeat the request's credentials.
func statusError(status int, offset int64) error {
	err := fmt.Errorf("the server answered %d %s", status, http.StatusText(status))
	switch {
	case status == http.StatusRequestedRangeNotSatisfiable && offset == 0:
		return fault.Permanentf("the file is empty")
	case status >= 500 || status == http.StatusRequestTimeout || status == http.StatusTooManyRequests:
		return err
	default:
		return fault.Permanentf("%w", err)
	}
}

// impatient gives up on a server that stops sending.
type impatient struct{ io.ReadCloser }

func (i impatient) Read(into []byte) (int, error) {
	timer := time.AfterFunc(silenceLimit, func() { _ = i.Close() })
	n, err := i.ReadCloser.Read(into)
	if !timer.Stop() {
		err = fmt.Errorf("the server sent nothing for %v", silenceLimit)
	}
	return n, err
}
