package stream

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/store"
)

// wholeParts is a store whose recording has so many parts.
type wholeParts struct {
	store.Store
	count int
}

func (s wholeParts) List(_ context.Context, prefix string) (names []string, _ error) {
	for number := 0; number < s.count && strings.HasSuffix(prefix, "/parts/"); number++ {
		names = append(names, fmt.Sprint(number, ".json"))
	}
	return names, nil
}

func (wholeParts) Get(context.Context, string) ([]byte, error) {
	return json.Marshal(part{Pieces: make([]partPiece, perPart)})
}

// One more piece would make a title that cannot be published, and so a stream that cannot end.
func TestARecordingAtTheLimitStaysThereAfterARestart(t *testing.T) {
	const most = manifest.MaxPieces / perPart
	for parts, goesOn := range map[int]bool{most - 1: true, most: false} {
		config := Config{Store: wholeParts{count: parts}, Channel: "news", Recordings: 1}
		r, err := config.recorderOf(&manifest.Manifest{Revision: "r"}).load(t.Context(), false)
		NewWithT(t).Expect(r.behind(manifest.MaxPieces+1), err).To(Equal(goesOn), "%d parts", parts)
	}
}
