//go:build wasip1

// Command live is the WebAssembly module for live channels. web/build.ts builds it.
// The first event makes an instance either a peer or the page's channel monitor.
package main

import (
	"time"

	"github.com/shoalvideo/shoal/internal/browser"
	"github.com/shoalvideo/shoal/internal/browser/livepeer"
	"github.com/shoalvideo/shoal/internal/browser/tuner"
	"github.com/shoalvideo/shoal/web/engine/exports"
)

func init() {
	exports.Handle = func(now time.Duration, first browser.Message) []browser.Message {
		if first.Kind == tuner.EventOpen {
			exports.Handle = new(tuner.Tuner).Handle
		} else {
			exports.Handle = (&browser.Peer{Open: livepeer.Open}).Handle
		}
		return exports.Handle(now, first)
	}
}

func main() {}
