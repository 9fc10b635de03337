package main

import (
	"context"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/lineup"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/metrics"
	"github.com/shoalvideo/shoal/internal/metrics/metricstest"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/testclip"
)

// runUntilStopped runs a command line, and returns what finds a pattern's group in all that it has printed.
func runUntilStopped(t *testing.T, line string) (printed func(pattern string) string, stop func()) {
	out := gbytes.NewBuffer()
	root := newRootCommand()
	root.SetArgs(strings.Fields(line))
	root.SetOut(out)
	root.SetErr(io.MultiWriter(out, t.Output()))
	stop = swarmtest.Background(t, func(ctx context.Context) error { return root.ExecuteContext(ctx) })
	return func(pattern string) string {
		t.Helper()
		NewWithT(t).Eventually(out.Contents, swarmtest.Patience).Should(MatchRegexp(pattern))
		return string(regexp.MustCompile(pattern).FindSubmatch(out.Contents())[1])
	}, stop
}

func bodyAt(url string) (string, error) {
	response, err := http.Get(url)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return string(body), err
}

func TestServeCarriesALiveChannelAndKeepsItsRecording(t *testing.T) {
	t.Parallel()
	g, dir := NewWithT(t), t.TempDir()
	g.SetDefaultEventuallyTimeout(swarmtest.Patience)
	line := "serve --live news --live sport --number news=7 --delay 5s --keep-recordings 1 --live-store " + dir +
		" --listen 127.0.0.1:0 --rtmp-listen 127.0.0.1:0 --srt-listen 127.0.0.1:0"
	printed, stop := runUntilStopped(t, line)
	base := printed(`Dashboard (\S+)/`)
	channel := base + layout.ChannelPath("news")
	g.Expect(printed(`SRT +srt://\S+streamid=(\w+)/\w{26}\n`)).To(Equal("news"))
	g.Expect(bodyAt(channel + layout.Playlist)).To(ContainSubstring("off air"))
	g.Expect(bodyAt(channel + layout.Settings)).To(ContainSubstring(`"delaySeconds":5`))
	g.Expect(bodyAt(base + lineup.Path)).To(And(ContainSubstring(`"number":7,"name":"news"`), Not(ContainSubstring("sport"))))

	ctx, unplug := context.WithCancel(t.Context())
	encoder := exec.CommandContext(ctx, "ffmpeg", "-nostdin", "-re", "-f", "lavfi", "-i", "testsrc2=size=96x54:rate=25",
		"-c:v", "libx264", "-tune", "zerolatency", "-f", "flv", printed(`RTMP +(\S+/news/\S+)`))
	g.Expect(encoder.Start()).To(Succeed())
	defer func() {
		unplug()
		_ = encoder.Wait()
	}()
	g.Eventually(bodyAt).WithArguments(channel + layout.Playlist).Should(ContainSubstring("#EXT-X-STREAM-INF"))
	g.Expect(testclip.FFmpeg(t, "-analyzeduration", "100000", "-i", channel+layout.Playlist, "-frames:v", "30", "-pix_fmt", "gray", "-f", "rawvideo", "-")).
		To(HaveLen(30 * 96 * 54))

	stop()
	s, err := store.NewDir(dir)
	g.Expect(err).NotTo(HaveOccurred())
	m, err := catalog.Current(t.Context(), s, "news")
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(catalog.Head(t.Context(), s, "news", m.Revision)).To(HaveField("State", manifest.Ended))

	printed, _ = runUntilStopped(t, line)
	base, recording := printed(`Dashboard (\S+)/`), catalog.RecordingName("news", m.PublishedAt)
	g.Expect(bodyAt(base + layout.ChannelPath(recording) + layout.Playlist)).To(ContainSubstring("#EXT-X-STREAM-INF"))
	g.Expect(bodyAt(base + "/api/v1/channels")).To(ContainSubstring(recording))
}

func TestAnIngestIsReadyWithNoPublisherAndExportsWhatIsDocumented(t *testing.T) {
	g, keyFile := NewWithT(t), filepath.Join(t.TempDir(), "key")
	t.Setenv(signingKeyVariable, "secret")
	g.Expect(os.WriteFile(keyFile, []byte("open-sesame\n"), 0o600)).To(Succeed())
	printed, _ := runUntilStopped(t, "ingest --channel news --store "+t.TempDir()+" --stream-key-file "+keyFile+
		" --internal-listen 127.0.0.1:0 --rtmp-listen 127.0.0.1:0 --srt-listen=")
	internal := "http://" + printed(`internal=(\S+)`)
	g.Eventually(bodyAt, swarmtest.Patience).WithArguments(internal + "/readyz").Should(Equal("ok\n"))
	scrape, err := bodyAt(internal + metrics.Path)
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(metricstest.Exported(scrape)).To(Equal(metricstest.Documented(t, "Ingest", "Store", "Every role")))
	metricstest.Promtool(t, scrape, "check", "metrics")
}

func TestBadLiveFlagsNameTheirCause(t *testing.T) {
	for _, variable := range []string{streamKeyVariable, signingKeyVariable, sourceVariable} {
		t.Setenv(variable, "")
	}
	titles, short := t.TempDir(), filepath.Join(t.TempDir(), "key")
	publishTo(t, titles)
	NewWithT(t).Expect(os.WriteFile(short, []byte("short"), 0o600)).To(Succeed())
	ingest := "ingest --channel news --store " + t.TempDir()
	const serve = "serve --listen 127.0.0.1:0 --rtmp-listen 127.0.0.1:0 --srt-listen= --live a "
	for line, cause := range map[string]string{
		ingest:                                       "no stream key",
		ingest + " --pull":                           sourceVariable + " is not set",
		ingest + " --stream-key-file " + short:       signingKeyVariable + " is not set",
		"serve":                                      "--live NAME",
		serve + "--stream-key-file " + short:         "8 to 200 characters",
		serve + "--rtmp-listen=":                     "nobody could publish",
		serve + "--srt-listen nowhere":               "cannot listen on nowhere for SRT",
		serve + "--live a":                           "two channels would be named a",
		serve + "--live b=ftp://127.0.0.1/b":         "only http",
		serve + "--live rtmp://127.0.0.1/b?c=d":      "needs a name",
		serve + "--keep-recordings 1":                "needs --live-store",
		serve + "--live film --live-store " + titles: "on-demand title named film",
		serve + "--rewind -1s":                       "negative",
		serve + "--delay 1s":                         "from 4s to 1m0s",
		serve + "--number b=1":                       "must start with NAME=",
		serve + "--number a=0":                       "from 1 to 9999",
		serve + "--live b --number a=1 --number b=1": "both a and b",
	} {
		_, err := shoal(t, line)
		NewWithT(t).Expect(err).To(MatchError(ContainSubstring(cause)), line)
	}
}
