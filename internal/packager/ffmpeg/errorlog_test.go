package ffmpeg

import (
	"fmt"
	"testing"
)

func TestErrorLogKeepsItsEndsAndDropsNoise(t *testing.T) {
	var log errorLog
	fmt.Fprint(&log, "[image2 @ 0x55d0c8] Format not on whitelist 'mov,matroska,mpegts,avi'\n    Last message repeated 2 times\n")
	for i := range 1000 {
		fmt.Fprintf(&log, "frame %d\r\nframe %[1]d\n", i)
	}
	fmt.Fprint(&log, "http://127.0.0.1:4321/TOKEN/source-0.mp4: \x1bInvalid data")
	const want = "[image2] Format not on whitelist; frame 0; frame 998; frame 999; source-0.mp4: Invalid data"
	if got := log.String(); got != want {
		t.Errorf("got %q", got)
	}
}
