// Package terminal keeps text that users wrote from acting on a terminal.
package terminal

import (
	"strconv"
	"strings"
	"unicode"
)

// Line spells out, as Go escapes, whatever would move the cursor, change the colours or reorder the text.
func Line(text string) string {
	var safe strings.Builder
	for _, r := range text {
		// Scripts and emoji need the joiners.
		if unicode.IsGraphic(r) || unicode.Is(unicode.Join_Control, r) {
			safe.WriteRune(r)
		} else {
			safe.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return safe.String()
}

// Lines is Line for a text that may have several.
func Lines(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = Line(strings.ReplaceAll(strings.TrimSuffix(line, "\r"), "\t", "  "))
	}
	return strings.Join(lines, "\n")
}
