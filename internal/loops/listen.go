package loops

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"strings"
	"time"

	"github.com/shoalvideo/shoal/internal/loops/airing"
)

// Listen delivers the blocks of a router's stream, whose URL ends in an airing.Path, until that or ctx ends.
func Listen(ctx context.Context, client *http.Client, url string, deliver func(airing.Block)) error {
	body, err := open(ctx, client, url)
	if err != nil {
		return err
	}
	defer body.Close()
	var splitter airing.Splitter
	for buffer := make([]byte, 32<<10); ; {
		n, readErr := body.Read(buffer)
		blocks, err := splitter.Feed(buffer[:n])
		for _, block := range blocks {
			deliver(block)
		}
		switch ended := errors.Is(readErr, io.EOF); {
		case err != nil:
			return fmt.Errorf("%s: %w", url, err)
		case ended && splitter.Partial():
			return fmt.Errorf("%s: %w", url, io.ErrUnexpectedEOF)
		case ended:
			return nil
		case readErr != nil:
			return fmt.Errorf("%s: %w", url, readErr)
		}
	}
}

// maxShortBody bounds what is read of a clock or of a refusal.
const maxShortBody = 200

func open(ctx context.Context, client *http.Client, url string) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	if response.StatusCode != http.StatusOK {
		defer response.Body.Close()
		text, _ := io.ReadAll(io.LimitReader(response.Body, maxShortBody))
		return nil, fmt.Errorf("%s answered %s: %q", url, response.Status, bytes.TrimSpace(text))
	}
	return response.Body, nil
}

// clockSamples are taken and the quickest is believed, since the first also pays for the connection.
const clockSamples = 3

// ClockOffset returns how far the clock of the servers at a base URL is ahead of this machine's.
func ClockOffset(ctx context.Context, client *http.Client, baseURL string) (offset time.Duration, err error) {
	quickest := time.Duration(math.MaxInt64)
	for range clockSamples {
		asked := time.Now()
		theirs, err := readClock(ctx, client, strings.TrimRight(baseURL, "/")+airing.ClockPath)
		if err != nil {
			return 0, err
		}
		if took := time.Since(asked); took < quickest {
			quickest, offset = took, theirs.Sub(asked.Add(took/2))
		}
	}
	return offset, nil
}

func readClock(ctx context.Context, client *http.Client, url string) (time.Time, error) {
	body, err := open(ctx, client, url)
	if err != nil {
		return time.Time{}, err
	}
	defer body.Close()
	data, err := io.ReadAll(io.LimitReader(body, maxShortBody))
	if err != nil {
		return time.Time{}, fmt.Errorf("%s: %w", url, err)
	}
	return airing.ParseClock(data)
}
