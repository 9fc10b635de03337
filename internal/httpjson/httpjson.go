// Package httpjson fetches the reports that roles serve as JSON.
package httpjson

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
)

const maxReportSize = 16 << 20

// Get fetches a report of type T.
func Get[T any](ctx context.Context, client *http.Client, url string) (T, error) {
	var report T
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return report, err
	}
	response, err := client.Do(request)
	if err != nil {
		return report, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return report, fmt.Errorf("%s answered %s", request.URL.Redacted(), response.Status)
	}
	if err := json.NewDecoder(io.LimitReader(response.Body, maxReportSize)).Decode(&report); err != nil {
		return report, fmt.Errorf("reading %s: %w", request.URL.Redacted(), err)
	}
	return report, nil
}
