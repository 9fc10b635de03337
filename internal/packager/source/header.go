package source

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/shoalvideo/shoal/internal/packager/fault"
)

// ReadHeaderDir makes a header of each file in a directory, such as a mounted Secret.
func ReadHeaderDir(dir string) (http.Header, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, fault.Permanentf("reading headers: %w", err)
	}
	header := http.Header{}
	for _, entry := range entries {
		name := entry.Name()
		if strings.HasPrefix(name, ".") { // the kubelet's own
			continue
		}
		data, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			return nil, fault.Permanentf("reading headers: %w", err)
		}
		value := strings.TrimSpace(string(data))
		if !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
			return nil, fault.Permanentf("%q is not a valid HTTP header, or its value is not one line of text", name)
		}
		header.Set(name, value)
	}
	return header, nil
}
