// Package progress shows how far a long task has got.
package progress

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"
)

const (
	barWidth      = 30
	redrawEvery   = 100 * time.Millisecond
	plainInterval = 10 * time.Second
)

// Bar shows progress to a person: as a bar on a terminal, and elsewhere as a line now and then.
// It is not safe for concurrent use.
type Bar struct {
	out      io.Writer
	label    string
	terminal bool
	now      func() time.Time

	started, shown time.Time
	drawn          bool
}

// NewBar returns a bar that writes nothing until it is first set.
func NewBar(out io.Writer, label string) *Bar {
	file, ok := out.(*os.File)
	return &Bar{out: out, label: label, terminal: ok && term.IsTerminal(int(file.Fd())), now: time.Now}
}

// Set takes a fraction from 0 to 1.
func (b *Bar) Set(fraction float64) {
	now, interval := b.now(), plainInterval
	if b.terminal {
		interval = redrawEvery
	}
	if b.started.IsZero() {
		b.started = now
	} else if fraction < 1 && now.Sub(b.shown) < interval {
		return
	}
	b.shown = now

	status := fmt.Sprintf("%d%%", int(100*fraction))
	if elapsed := now.Sub(b.started); elapsed >= 2*time.Second && fraction > 0 && fraction < 1 {
		status += fmt.Sprintf(", %v left", time.Duration(float64(elapsed)*(1-fraction)/fraction).Round(time.Second))
	}
	if !b.terminal {
		_, _ = fmt.Fprintf(b.out, "%s: %s\n", b.label, status)
		return
	}
	filled := int(barWidth * min(max(fraction, 0), 1))
	_, _ = fmt.Fprintf(b.out, "\r%.26s [%s%s] %s\x1b[K", b.label, strings.Repeat("=", filled), strings.Repeat(" ", barWidth-filled), status)
	b.drawn = true
}

// Close ends the bar's line.
func (b *Bar) Close() {
	if b.drawn {
		_, _ = fmt.Fprintln(b.out)
		b.drawn = false
	}
}
