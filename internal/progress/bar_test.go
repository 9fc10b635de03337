package progress

import (
	"strings"
	"testing"
	"time"
)

// runBar reports a tenth more every 4 s.
func runBar(terminal bool) string {
	var out strings.Builder
	now := time.Unix(0, 0)
	bar := NewBar(&out, "Packaging film")
	bar.terminal, bar.now = terminal, func() time.Time { return now }
	for tenths := range 11 {
		bar.Set(float64(tenths) / 10)
		now = now.Add(4 * time.Second)
	}
	bar.Close()
	return out.String()
}

func TestBarWritesFewPlainLinesToALog(t *testing.T) {
	const want = "Packaging film: 0%\nPackaging film: 30%, 28s left\nPackaging film: 60%, 16s left\nPackaging film: 90%, 4s left\nPackaging film: 100%\n"
	if got := runBar(false); got != want {
		t.Errorf("got %q", got)
	}
}

func TestBarRedrawsOneLineOnATerminal(t *testing.T) {
	got := runBar(true)
	if strings.Count(got, "\n") != 1 || !strings.Contains(got, "\rPackaging film [===============               ] 50%, 20s left") {
		t.Errorf("got %q", got)
	}
}
