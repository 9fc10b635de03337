package wire

import (
	"net/url"
	"slices"
	"testing"
)

func FuzzRowQuery(f *testing.F) {
	f.Add("news/r1/9f")
	f.Add("A_b.c/r1")
	f.Add("news/r1/9f&row=x")
	f.Fuzz(func(t *testing.T, value string) {
		names, err := ParseRowQuery([]string{value, value})
		if err != nil {
			return
		}
		query, err := url.ParseQuery(EncodeRowQuery(names))
		if again, _ := ParseRowQuery(query["row"]); err != nil || !slices.Equal(again, names) {
			t.Errorf("%v came back as %v, %v", names, again, err)
		}
	})
}
