//go:build e2e

package e2e

import (
	"context"
	"regexp"
	"strconv"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

// decodeCommand plays a playlist to its end. ffmpeg only warns of a request that failed, so warnings are shown.
func decodeCommand(playlist string, inputFlags ...string) []string {
	command := append([]string{"ffmpeg", "-nostdin", "-v", "warning", "-xerror", "-progress", "-"}, inputFlags...)
	return append(command, "-i", playlist, "-map", "0:v:0", "-map", "0:a:0", "-fps_mode", "passthrough", "-f", "null", "-")
}

var progressLine = regexp.MustCompile(`^([a-z0-9_]+)=\s*(\S+)$`)

// expectWhole checks the log of one or more runs of decodeCommand: each gave all of a clip, and not one complaint.
func expectWhole(log string, seconds int) (runs int) {
	GinkgoHelper()
	progress := map[string]string{}
	for line := range strings.Lines(log) {
		field := progressLine.FindStringSubmatch(strings.TrimSpace(line))
		Expect(field).NotTo(BeNil(), "ffmpeg complained: %s", line)
		if progress[field[1]] = field[2]; field[0] == "progress=end" {
			runs++
			Expect(progress).To(HaveKeyWithValue("frame", strconv.Itoa(seconds*frameRate)))
			Expect(strconv.ParseFloat(progress["out_time_us"], 64)).To(BeNumerically("~", seconds*1e6, 0.1e6))
		}
	}
	Expect(progress).To(HaveKeyWithValue("progress", "end"))
	return runs
}

// expectDecodes has ffmpeg play a channel's status.hlsURL as fast as it can.
func (ns namespace) expectDecodes(ctx context.Context, channel string, seconds int) {
	GinkgoHelper()
	expectWhole(ns.runPod(ctx, ns.pod("ffmpeg", "packager", decodeCommand(ns.channel(ctx, channel).HLSURL)...)), seconds)
}
