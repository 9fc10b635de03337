package standalone

import (
	"os"
	"path/filepath"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/testclip"
)

func TestResolve(t *testing.T) {
	g := NewWithT(t)
	t.Chdir(t.TempDir())
	revisions := map[string]string{}
	for directory, channels := range map[string][]string{"single.out": {"inner"}, "several": {"a", "b"}, "empty": nil} {
		s, err := store.NewDir(filepath.Join(".", directory))
		g.Expect(err).NotTo(HaveOccurred())
		for _, channel := range channels {
			revisions[channel] = testclip.Package(t, s, channel, testclip.Clip{Seconds: 1}).Revision
		}
	}
	g.Expect(os.WriteFile("e=mc2.mp4", nil, 0o600)).To(Succeed())

	mounts, videos, err := Resolve(t.Context(), []string{"single.out/", "renamed=single.out", "several"}, nil)
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(videos).To(BeEmpty())
	g.Expect(catalog.Channels(t.Context(), mounts)).To(Equal([]string{"a", "b", "renamed", "single"}))
	for name, channel := range map[string]string{"single": "inner", "renamed": "inner", "b": "b"} {
		g.Expect(catalog.Current(t.Context(), mounts, name)).To(HaveField("Revision", revisions[channel]))
	}
	_, err = catalog.Current(t.Context(), mounts, "inner")
	g.Expect(err).To(MatchError(store.ErrNotFound))

	mounts, videos, err = Resolve(t.Context(), []string{"b=several", "e=mc2.mp4", "x=My Film.mov", "https://host.example/clip.mp4?sig=1"}, nil)
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(mounts).To(HaveLen(4))
	g.Expect(videos).To(Equal([]Video{{"e-mc2", "e=mc2.mp4"}, {"x", "My Film.mov"}, {"clip", "https://host.example/clip.mp4?sig=1"}}))

	for cause, arguments := range map[string][]string{
		"holds no packaged video":        {"empty"},
		"no channel named c, only a, b":  {"c=several"},
		"two channels would be named a":  {"several", "a.mp4"},
		`channel name "my film" must be`: {"my film=a.mp4"},
	} {
		_, _, err := Resolve(t.Context(), arguments, nil)
		g.Expect(err).To(MatchError(ContainSubstring(cause)))
	}
}
