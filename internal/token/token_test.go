package token

import (
	"net/http"
	"testing"
)

func TestPresented(t *testing.T) {
	secret := New()
	for _, c := range []struct {
		name, sent, wanted string
		ok                 bool
	}{
		{"the same token", secret, secret, true},
		{"another token", New(), secret, false},
		{"no token configured", "", "", false},
		{"the channel's own", ForChannel(secret, "a"), ForChannel(secret, "a"), true},
		{"another channel's", ForChannel(secret, "b"), ForChannel(secret, "a"), false},
		{"another store's", ForChannel(New(), "a"), ForChannel(secret, "a"), false},
	} {
		r := &http.Request{Header: http.Header{}}
		Attach(r, c.sent)
		if got := Presented(r, c.wanted); got != c.ok {
			t.Errorf("%s: got %v", c.name, got)
		}
	}
}
