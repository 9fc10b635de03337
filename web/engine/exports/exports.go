//go:build wasip1

// Package exports is what a WebAssembly module shows to the page. web/src/plugin/engine.ts is the other end.
package exports

import (
	"bytes"
	"time"
	"unsafe"

	"github.com/shoalvideo/shoal/internal/browser"
)

// Handle takes the page's events. A module sets it as it is initialised, since its main never runs.
var Handle func(now time.Duration, event browser.Message) []browser.Message

var input []byte

// reserve returns where the page is to write the next event: its kind, a line feed, then its data.
//
//go:wasmexport reserve
func reserve(size int32) *byte {
	input = make([]byte, size)
	return unsafe.SliceData(input)
}

//go:wasmexport handle
func handle(milliseconds float64, id int32) {
	kind, data, _ := bytes.Cut(input, []byte{'\n'})
	now := time.Duration(milliseconds * float64(time.Millisecond))
	for _, m := range Handle(now, browser.Message{Kind: string(kind), ID: int(id), Data: data}) {
		command(m.Kind, int32(m.ID), unsafe.SliceData(m.Data), int32(len(m.Data)))
	}
}

// command must copy the data, and must not call back.
//
//go:wasmimport shoal command
func command(kind string, id int32, data *byte, size int32)
