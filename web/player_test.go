package web_test

import (
	"bytes"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/testclip"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

// viewing is what test/watch-page.ts prints.
type viewing struct {
	Seconds                           float64
	Width                             int
	Problem                           string
	Cues, Languages, Requests, Errors []string
}

// watch plays the channel "clip" in Chromium, behind a path prefix.
func watch(t *testing.T, s store.Store) (seen viewing) {
	t.Helper()
	g := NewWithT(t)
	g.Expect("assets/player.js").To(BeARegularFile(), "the player is not built: run make web")
	server := httptest.NewServer(http.StripPrefix("/proxy", transmitter.New(transmitter.Config{Store: s}).Handler()))
	defer server.Close()

	browser := exec.CommandContext(t.Context(), "npm", "run", "--silent", "--no-update-notifier", "watch-page", server.URL+"/proxy/channels/clip")
	var complaints bytes.Buffer
	browser.Stderr = &complaints
	out, err := browser.Output()
	g.Expect(err).NotTo(HaveOccurred(), complaints.String())
	g.Expect(json.Unmarshal(out, &seen)).To(Succeed())
	g.Expect(seen.Requests).To(HaveEach(Or(HavePrefix(server.URL+"/proxy/"), HavePrefix("blob:"), HavePrefix("data:"))))
	return seen
}

func packageTwoLanguages(t *testing.T, more ...string) (store.Store, *manifest.Manifest) {
	t.Helper()
	args := append(strings.Fields("-f lavfi -i sine=400 -f lavfi -i sine=900"), more...)
	args = append(args, strings.Fields("-map 0 -map 1 -t 5 -c:a flac -metadata:s:a:0 language=deu -metadata:s:a:1 title=<b>VO</b>")...)
	s := testtitle.NewStore(t)
	m, err := packager.Run(t.Context(), packager.Options{Source: testclip.Encode(t, "clip.mkv", args...), Store: s, Channel: "clip"})
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	return s, m
}

func expectPlayedInTheSecondLanguage(g *WithT, seen viewing, m *manifest.Manifest) {
	g.Expect(seen.Problem).To(BeEmpty())
	g.Expect(seen.Errors).To(BeEmpty())
	g.Expect(seen.Seconds).To(BeNumerically("~", 5, 0.2))
	g.Expect(seen.Languages).To(Equal([]string{"German", "<b>VO</b>"}))
	g.Expect(seen.Requests).To(ContainElement(HaveSuffix(m.Tracks[len(m.Tracks)-1].ID + "/1.m4s")))
}

func TestChromiumPlaysAFilm(t *testing.T) {
	g := NewWithT(t)
	subtitles := filepath.Join(t.TempDir(), "clip.srt")
	g.Expect(os.WriteFile(subtitles, []byte("1\n00:00:01,000 --> 00:00:03,000\nHello\n"), 0o600)).To(Succeed())
	s, m := packageTwoLanguages(t, "-f", "lavfi", "-i", "testsrc2=size=160x90", "-i", subtitles, "-map", "2", "-map", "3")

	seen := watch(t, s)
	expectPlayedInTheSecondLanguage(g, seen, m)
	g.Expect(seen.Width).To(Equal(160))
	g.Expect(seen.Cues).To(Equal([]string{"1.0 Hello"}))
	g.Expect(seen.Requests).To(ContainElement(HaveSuffix(layout.Poster(m.Revision))))
}

func TestChromiumPlaysSoundAlone(t *testing.T) {
	s, m := packageTwoLanguages(t)
	expectPlayedInTheSecondLanguage(NewWithT(t), watch(t, s), m)
}

func TestThePageSaysWhyItCannotPlay(t *testing.T) {
	g := NewWithT(t)
	s := testtitle.NewStore(t)
	m := testclip.Package(t, s, "clip", testclip.Clip{Seconds: 2})
	g.Expect(s.Delete(t.Context(), layout.ChannelKey("clip")+layout.Revision(m.Revision))).To(Succeed())
	g.Expect(watch(t, s).Problem).To(ContainSubstring("removed or replaced"))
}
