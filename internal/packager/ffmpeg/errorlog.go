package ffmpeg

import (
	"regexp"
	"slices"
	"strings"
)

const (
	maxLineLength = 240
	firstLines    = 2
	lastLines     = 3
)

// noise is what means nothing to a user: the addresses of ffmpeg's objects, the gateway's URL,
// and the list of allowed formats.
var noise = regexp.MustCompile(` @ (0x)?[0-9a-f]+|(crypto\+)?http://127\.0\.0\.1:\d+/\w+/| '\w+(,\w*){3,}'?`)

// errorLog keeps the first and last lines that are written to it. A damaged film can log millions.
type errorLog struct {
	lines   []string
	partial []byte
}

func (l *errorLog) Write(data []byte) (int, error) {
	for _, b := range data {
		if b == '\n' || b == '\r' {
			l.endLine()
		} else if len(l.partial) < maxLineLength && b >= ' ' {
			l.partial = append(l.partial, b)
		}
	}
	return len(data), nil
}

func (l *errorLog) endLine() {
	line := strings.TrimSpace(noise.ReplaceAllString(strings.ToValidUTF8(string(l.partial), ""), ""))
	l.partial = l.partial[:0]
	if line == "" || strings.HasPrefix(line, "Last message repeated") || slices.Contains(l.lines, line) {
		return
	}
	if len(l.lines) == firstLines+lastLines {
		l.lines = slices.Delete(l.lines, firstLines, firstLines+1)
	}
	l.lines = append(l.lines, line)
}

func (l *errorLog) String() string {
	l.endLine()
	return strings.Join(l.lines, "; ")
}
