package main

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"regexp"
	"strings"
	"testing"

	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"

	"github.com/shoalvideo/shoal/internal/httpjson"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/testclip"
)

// shoal runs a command line and returns its standard output.
func shoal(t *testing.T, line string) (string, error) {
	t.Helper()
	var out bytes.Buffer
	root := newRootCommand()
	root.SetArgs(strings.Fields(line))
	root.SetOut(&out)
	root.SetErr(t.Output())
	err := root.ExecuteContext(t.Context())
	return out.String(), err
}

func shoalJSON(t *testing.T, line string) (result map[string]any) {
	t.Helper()
	out, err := shoal(t, line+" --json")
	if err == nil {
		err = json.Unmarshal([]byte(out), &result)
	}
	if err != nil {
		t.Fatalf("shoal %s: %v", line, err)
	}
	return result
}

// startShoal runs a command until the test ends, and returns the first URL that it prints.
func startShoal(t *testing.T, args ...string) string {
	t.Helper()
	out := gbytes.NewBuffer()
	root := newRootCommand()
	root.SetArgs(args)
	root.SetOut(out)
	root.SetErr(t.Output())
	swarmtest.Background(t, func(ctx context.Context) error { return root.ExecuteContext(ctx) })
	url := func() string { return string(regexp.MustCompile(`http://\S+`).Find(out.Contents())) }
	NewWithT(t).Eventually(url, swarmtest.Patience).ShouldNot(BeEmpty())
	return url()
}

func TestPlan(t *testing.T) {
	g := NewWithT(t)
	const thesis = "plan --bitrate 512k --peer-uplink 256k --server-bandwidth 4086k "
	near := func(want float64) OmegaMatcher { return BeNumerically("~", want, 1e-6) }

	plan := shoalJSON(t, thesis+"--downloaders 60 --servers 4")
	g.Expect(plan).To(And(HaveLen(4), HaveKeyWithValue("servers", 4.0), HaveKeyWithValue("load", 1.0),
		HaveKeyWithValue("rawLoad", near(1.169922)), HaveKeyWithValue("maxDownloaders", near(53.203125))))
	g.Expect(shoalJSON(t, thesis+"--downloaders 120 --uploaders 20 --target-load 1")).
		To(And(HaveKeyWithValue("servers", 8.0), HaveKeyWithValue("load", near(0.961589))))
	g.Expect(shoalJSON(t, thesis+"--downloaders 120 --uploaders 20 --target-load 0.5")).To(HaveKeyWithValue("servers", 11.0))
	g.Expect(shoalJSON(t, thesis+"--downloaders 0 --servers 4")).
		To(And(HaveKeyWithValue("load", 0.0), HaveKeyWithValue("maxDownloaders", near(53.203125))))
	g.Expect(shoalJSON(t, "plan --downloaders 1000 --bitrate 500k --peer-uplink 800k")).
		To(And(HaveKeyWithValue("servers", 1.0), HaveKeyWithValue("maxDownloaders", BeNil())))
	g.Expect(shoal(t, thesis+"--downloaders 60 --servers 4")).To(ContainSubstring("overloaded"))
}

func TestBadCommandLinesNameTheCause(t *testing.T) {
	const plan, serve = "plan --downloaders 5 --peer-uplink 1M ", "serve a.mp4 --listen 127.0.0.1:0 "
	for line, cause := range map[string]string{
		plan:                                             `"bitrate" not set`,
		plan + "--bitrate 500m":                          `write "500M"`,
		plan + "--bitrate 0":                             "at least 1 bit/s",
		plan + "--bitrate 1M --uploaders -1":             "must not be negative",
		plan + "--bitrate 1M --target-load NaN":          "--target-load must be from 0 to 1",
		plan + "--bitrate 1M --prefetch-factor 0":        "--prefetch-factor must be above 0",
		"watch film --viewers 0":                         "--viewers must be from 1",
		"watch film --uplink 10":                         "--uplink must be from 1 kbit/s",
		"watch film":                                     "must start with http://",
		"serve missing.mp4 --listen 127.0.0.1:0":         "missing.mp4",
		"serve a.mp4 --listen nowhere":                   "cannot listen on nowhere",
		"serve a.mp4 --ice-server http://stun":           "stun:HOST:PORT",
		"serve a.mp4 --ice-server turn:turn.test":        "secret-file=PATH",
		"serve a.mp4 --stun-address a.test:3478":         "needs --stun-listen",
		"serve a.mp4 --stun-listen nowhere":              "cannot listen for STUN",
		serve + "--min-viewers -1":                       "must not be negative",
		serve + "b.mp4 --title Film":                     "must start with NAME=",
		serve + "--title " + strings.Repeat("t", 201):    "at most 200 characters",
		"seed http://a.test --cache-dir d --stats-url x": "--stats-url",
		"tracker --transmitters transmitters":            "is not HOST:PORT",
	} {
		if out, err := shoal(t, line); err == nil || !strings.Contains(err.Error(), cause) || out != "" {
			t.Errorf("shoal %s: error %v does not say %q; printed %q", line, err, cause, out)
		}
	}
}

func TestServeWatchAndPeer(t *testing.T) {
	g := NewWithT(t)
	channelURL := startShoal(t, "serve", "film="+testclip.Make(t, testclip.Clip{Seconds: 3}), "--listen", "127.0.0.1:0")
	g.Expect(channelURL).To(HaveSuffix("/channels/film/"))

	report := shoalJSON(t, "watch "+channelURL+" --viewers 2 --join-every 100ms")
	g.Expect(report).To(And(HaveKeyWithValue("viewers", 2.0), HaveKeyWithValue("completed", 2.0), HaveKeyWithValue("rejectedBlocks", 0.0)))
	for _, key := range []string{"bytesFromServers", "bytesFromPeers", "bytesPlayed", "offload", "stalls", "stallSeconds", "startupSecondsMedian", "failedRequests"} {
		g.Expect(report).To(HaveKey(key))
	}

	playlist := startShoal(t, "peer", channelURL, "--listen", "127.0.0.1:0")
	frames := testclip.FFmpeg(t, "-i", playlist, "-an", "-f", "framemd5", "-")
	g.Expect(bytes.Count(frames, []byte("\n0,"))).To(Equal(75))
}

func TestServeTakesAChannelsSettingsAndWatchCanBePrivate(t *testing.T) {
	g := NewWithT(t)
	channelURL := startShoal(t, "serve", "film="+testclip.Make(t, testclip.Clip{Seconds: 3}), "--listen", "127.0.0.1:0",
		"--title", "E=mc²", "--min-viewers", "2", "--decision", "Simple", "--dashboard=false", "--stun-listen", "127.0.0.1:0")
	g.Expect(httpjson.Get[manifest.Settings](t.Context(), http.DefaultClient, channelURL+"settings.json")).To(Equal(manifest.Settings{
		Version: 1, Title: "E=mc²", Adaptation: manifest.Adaptation{Decision: "Simple", Switching: "QoE"}, Sharing: manifest.Sharing{MinViewers: 2},
	}))
	_, err := httpjson.Get[stats.Swarm](t.Context(), http.DefaultClient, strings.TrimSuffix(channelURL, "/channels/film/")+stats.SwarmPath)
	g.Expect(err).To(MatchError(ContainSubstring("404")))

	report := shoalJSON(t, "watch "+channelURL+" --viewers 3 --join-every 500ms --private")
	g.Expect(report).To(And(HaveKeyWithValue("completed", 3.0), HaveKeyWithValue("bytesFromPeers", 0.0)))
}
