//go:build wasip1

// Command engine is the WebAssembly module that the hls.js plug-in loads. web/build.ts builds it.
package main

import (
	"bytes"
	"time"
	"unsafe"

	"github.com/shoalvideo/shoal/internal/browser"
)

var (
	peer  browser.Peer
	input []byte
)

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
	for _, m := range peer.Handle(now, browser.Message{Kind: string(kind), ID: int(id), Data: data}) {
		command(m.Kind, int32(m.ID), unsafe.SliceData(m.Data), int32(len(m.Data)))
	}
}

// command must copy the data, and must not call back.
//
//go:wasmimport shoal command
func command(kind string, id int32, data *byte, size int32)

func main() {}
