//go:build wasip1

// Command engine is the WebAssembly module for on-demand channels. web/build.ts builds it.
package main

import (
	"github.com/shoalvideo/shoal/internal/browser"
	"github.com/shoalvideo/shoal/web/engine/exports"
)

func init() { exports.Handle = (&browser.Peer{Open: browser.OnDemand}).Handle }

func main() {}
