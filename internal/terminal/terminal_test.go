package terminal

import "testing"

func TestTextStaysText(t *testing.T) {
	for text, want := range map[string]string{
		"Amélie's 映画 \"👩\u200d🚀\"":          "Amélie's 映画 \"👩\u200d🚀\"",
		"\x1b[2J\u009b1m\u202eab\r\n\t\xff": `\x1b[2J\u009b1m\u202eab\r\n\t` + "\ufffd",
	} {
		if got := Line(text); got != want {
			t.Errorf("Line(%q) is %q", text, got)
		}
	}
	if got := Lines("one\r\n\ttwo\a"); got != "one\n  two\\a" {
		t.Errorf("got %q", got)
	}
}
