package main

import (
	"bytes"
	"net/http"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/httpjson"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/testclip"
)

func TestBadDeliveryFlagsNameTheCause(t *testing.T) {
	t.Parallel()
	const serve = "serve a.mp4 --listen 127.0.0.1:0 "
	for line, cause := range map[string]string{
		serve + "--delivery pigeon":                            "mesh, scheduled or broadcast",
		serve + "--chunk 2s":                                   "--chunk needs --delivery broadcast",
		serve + "--delivery broadcast --hold 1m":               "--hold needs --delivery scheduled",
		serve + "--delivery scheduled --segment 1s":            "--segment must be from 2s to 10m0s",
		serve + "--delivery broadcast --loop-height 0":         "--loop-height must be above zero",
		serve + "--delivery broadcast --multicast 127.0.0.1:7": "not an IPv4 multicast group",
		"watch film --multicast-interface absent0":             `"absent0"`,
		"watch film --seek 6s":                                 "two different positions",
		"peer film --layer 720p":                               "two numbers from 0",
		"peer film --layer 0,0 --max-height 90":                "none of the others",
	} {
		if _, err := shoal(t, line); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("shoal %s: error %v does not say %q", line, err, cause)
		}
	}
}

func TestWatchAndPeerPlayTheModeThatIsServed(t *testing.T) {
	t.Parallel()
	g := NewWithT(t)
	channelURL := startShoal(t, "serve", "film="+testclip.Make(t, testclip.Clip{Seconds: 3}), "--listen", "127.0.0.1:0", "--delivery", "scheduled", "--segment", "2s")
	g.Expect(httpjson.Get[manifest.Settings](t.Context(), http.DefaultClient, channelURL+"settings.json")).To(HaveField("Delivery", manifest.Delivery{
		Mode: manifest.Scheduled, Scheduled: manifest.ScheduledSettings{SegmentSeconds: 2, HoldSeconds: 120, MaxWaitSeconds: 4},
	}))
	playlist := startShoal(t, "peer", channelURL, "--listen", "127.0.0.1:0")

	watch := "watch " + channelURL + " --layer 0,1 --seek 500ms:2.5s --digest"
	scheduled, private := shoalJSON(t, watch), shoalJSON(t, watch+" --private")
	g.Expect(scheduled).To(And(HaveKeyWithValue("modes", HaveKey("Scheduled")), HaveKeyWithValue("seeks", 1.0), HaveKeyWithValue("digests", HaveLen(1))))
	g.Expect(private).To(And(HaveKeyWithValue("modes", HaveKey("Mesh")), HaveKeyWithValue("digests", scheduled["digests"])))

	frames := testclip.FFmpeg(t, "-i", playlist, "-an", "-f", "framemd5", "-")
	g.Expect(bytes.Count(frames, []byte("\n0,"))).To(Equal(75))
}
