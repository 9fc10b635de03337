//go:build e2e

package e2e

import (
	"context"
	"errors"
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

// decodedRun is how much video one run of decodeCommand gave.
type decodedRun struct{ frames, seconds float64 }

// decodedRuns reads the log of one or more runs of decodeCommand, which must have ended with not one complaint.
func decodedRuns(log string) (runs []decodedRun) {
	GinkgoHelper()
	progress := map[string]string{}
	for line := range strings.Lines(log) {
		field := progressLine.FindStringSubmatch(strings.TrimSpace(line))
		Expect(field).NotTo(BeNil(), "ffmpeg complained: %s", line)
		if progress[field[1]] = field[2]; field[0] == "progress=end" {
			frames, framesErr := strconv.ParseFloat(progress["frame"], 64)
			micros, timeErr := strconv.ParseFloat(progress["out_time_us"], 64)
			Expect(errors.Join(framesErr, timeErr)).To(Succeed())
			runs = append(runs, decodedRun{frames, micros / 1e6})
		}
	}
	Expect(progress).To(HaveKeyWithValue("progress", "end"))
	return runs
}

// expectWhole checks that each run in the log gave all of a clip, and counts them.
func expectWhole(log string, seconds int) int {
	GinkgoHelper()
	runs := decodedRuns(log)
	for _, run := range runs {
		Expect(run.frames).To(BeNumerically("==", seconds*frameRate))
		Expect(run.seconds).To(BeNumerically("~", seconds, 0.1))
	}
	return len(runs)
}

// expectDecodes has ffmpeg play a channel's status.hlsURL as fast as it can.
func (ns namespace) expectDecodes(ctx context.Context, channel string, seconds int) {
	GinkgoHelper()
	expectWhole(ns.runPod(ctx, ns.pod("ffmpeg", "packager", decodeCommand(ns.channel(ctx, channel).HLSURL)...)), seconds)
}
