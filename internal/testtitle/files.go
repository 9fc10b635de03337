package testtitle

import (
	"testing"

	"github.com/shoalvideo/shoal/internal/layout"
)

// Files publishes revision r1 of the channel "film", and returns its manifest, parts and blocks by their paths below the channel.
func Files(t testing.TB, pieces int) (Title, map[string][]byte) {
	t.Helper()
	s := NewStore(t)
	title := Publish(t, s, "film", "r1", pieces)
	files := map[string][]byte{}
	paths := []string{layout.Current}
	for part := range title.Parts() {
		paths = append(paths, layout.Part("r1", part))
	}
	for _, path := range paths {
		data, err := s.Get(t.Context(), layout.ChannelKey("film")+path)
		if err != nil {
			t.Fatal(err)
		}
		files[path] = data
	}
	for piece, blocks := range title.Blocks {
		for index, data := range blocks {
			files[layout.Block("r1", piece, index)] = data
		}
	}
	return title, files
}
