// Package token makes and checks the bearer tokens that guard internal routes.
package token

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"net/http"
	"strings"
)

// New returns a random token.
func New() string { return rand.Text() }

// ForChannel derives from a store's token one that may write only the given channel.
func ForChannel(storeToken, channel string) string { return derive(storeToken, "channel/"+channel) }

// ForRouter derives from the router token one that only the named router takes.
// Whoever answers at a neighbour's URL thus learns nothing that is good elsewhere.
func ForRouter(routerToken, router string) string { return derive(routerToken, "router/"+router) }

func derive(token, purpose string) string {
	mac := hmac.New(sha256.New, []byte(token))
	mac.Write([]byte(purpose))
	return hex.EncodeToString(mac.Sum(nil))
}

// Attach adds the token to a request.
func Attach(r *http.Request, token string) { r.Header.Set("Authorization", "Bearer "+token) }

// Presented reports whether a request carries the token. An empty token matches nothing.
func Presented(r *http.Request, token string) bool {
	got, ok := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
	return ok && token != "" && subtle.ConstantTimeCompare([]byte(got), []byte(token)) == 1
}
