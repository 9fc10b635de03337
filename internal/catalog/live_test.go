package catalog_test

import (
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/catalog"
)

func FuzzOnlyARecordingsOwnNameIsTakenForOne(f *testing.F) {
	for name, want := range map[string]string{
		"news_20270301-190000": "news", "a_b_20270301-190000": "a_b",
		"news": "", "_20270301-190000": "", "news-20270301-190000": "", "news_20271301-190000": "", "news_20270301-190000x": "",
	} {
		if channel, _, ok := catalog.RecordingOf(name); channel != want || ok != (want != "") {
			f.Errorf("%s is of %q, not %q", name, channel, want)
		}
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		if channel, startedAt, ok := catalog.RecordingOf(name); ok && catalog.RecordingName(channel, startedAt.In(time.FixedZone("", 3600))) != name {
			t.Errorf("%q is taken for a recording of %q", name, channel)
		}
	})
}
