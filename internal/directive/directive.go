// Package directive carries the operator's word to running pods, as small documents in the store.
// No pod restarts for a directive, and it outlasts the manager.
package directive

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/shoalvideo/shoal/internal/httpjson"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/store"
)

const (
	// Path is followed by a name, and serves that directive on a transmitter's internal port.
	Path = "/internal/v1/directives/"
	// Version changes only when an older reader would misread a directive. Unknown fields are ignored.
	Version = 1
	// MaxSize bounds a directive as stored.
	MaxSize = 8 << 20
)

type document struct {
	Version int             `json:"version"`
	Content json.RawMessage `json:"content,omitempty"`
}

// Encode returns a directive as it is stored. Content that is null in JSON gives nil, which stands for none.
func Encode(content any) ([]byte, error) {
	data, err := json.Marshal(content)
	if err != nil || string(data) == "null" {
		return nil, err
	}
	if data, err = json.Marshal(document{Version: Version, Content: data}); len(data) > MaxSize {
		return nil, fmt.Errorf("a directive of %d bytes is larger than the limit of %d MiB", len(data), MaxSize>>20)
	}
	return data, err
}

// Write stores what Encode returned, unless the store has it already.
func Write(ctx context.Context, s store.Store, name string, encoded []byte) error {
	if !layout.ValidID(name) {
		return fmt.Errorf("a directive cannot be named %q", name)
	}
	key := layout.DirectiveKey(name)
	stored, err := s.Get(ctx, key)
	switch {
	case err != nil && !errors.Is(err, store.ErrNotFound):
		return err
	case bytes.Equal(stored, encoded):
		return nil
	case encoded == nil:
		return s.Delete(ctx, key)
	default:
		return s.Put(ctx, key, encoded)
	}
}

// Fetch asks the transmitter at an internal URL for a directive's content. With none, that is the zero value.
func Fetch[T any](ctx context.Context, client *http.Client, transmitterURL, name string) (content T, err error) {
	d, err := httpjson.Get[document](ctx, client, strings.TrimRight(transmitterURL, "/")+Path+name)
	if err != nil {
		return content, err
	}
	return decode[T](name, d)
}

func decode[T any](name string, d document) (content T, err error) {
	switch {
	case d.Version != Version:
		err = fmt.Errorf("it has version %d, and this release reads version %d", d.Version, Version)
	case d.Content != nil:
		err = json.Unmarshal(d.Content, &content)
	}
	if err != nil {
		var none T
		return none, fmt.Errorf("directive %s: %w", name, err)
	}
	return content, nil
}
