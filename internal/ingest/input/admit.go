package input

import (
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"

	srt "github.com/datarhei/gosrt"
)

// Admit decides on a publisher without delay. If it returns nil, it has taken the feed.
type Admit func(channel, key string, feed *Feed) *Refusal

// Refusal is why a publisher is turned away, in the terms of each protocol.
type Refusal struct {
	// Reason is a label for metrics, and Text is for people.
	Reason, Text string
	rtmpCode     string
	srtCode      srt.RejectionReason
}

// srtStatus plus an HTTP status is that status as one of SRT's access control codes. Those count from 1000,
// and a handshake adds another 1000, which gosrt's own constants for them lack.
const srtStatus = 2000

// The refusals. Encoders have no words for access control codes, so a wrong key has the code of a wrong passphrase.
var (
	UnknownChannel = &Refusal{"channel", "no channel of that name takes a publisher: publish to CHANNEL/KEY", "NetStream.Publish.BadName", srtStatus + http.StatusNotFound}
	WrongKey       = &Refusal{"key", "wrong stream key", "NetStream.Publish.Denied", srt.REJ_BADSECRET}
	Busy           = &Refusal{"busy", "the channel already has a publisher", "NetStream.Publish.BadName", srtStatus + http.StatusConflict}
	KeyUnreadable  = &Refusal{"error", "the ingest cannot read its stream key", "NetStream.Publish.Denied", srtStatus + http.StatusInternalServerError}

	Refusals = []*Refusal{UnknownChannel, WrongKey, Busy, KeyUnreadable}
)

// Limits on a stream key's length.
const (
	MinKeyLength = 8
	MaxKeyLength = 200
)

// keyCharacters pass through both kinds of URL unchanged.
var keyCharacters = regexp.MustCompile(`^[A-Za-z0-9._~+/=-]*$`)

// CheckKey refuses a key that is easy to guess, or that an encoder could not send. It does not quote the key.
func CheckKey(key string) error {
	if len(key) < MinKeyLength || len(key) > MaxKeyLength {
		return fmt.Errorf("the stream key must have %d to %d characters", MinKeyLength, MaxKeyLength)
	}
	if !keyCharacters.MatchString(key) {
		return errors.New("the stream key may have only letters, digits and - _ . ~ + / =")
	}
	return nil
}

// splitAddress reads CHANNEL/KEY.
func splitAddress(address string) (channel, key string) {
	channel, key, _ = strings.Cut(strings.TrimPrefix(address, "/"), "/")
	return channel, key
}
