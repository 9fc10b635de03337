//go:build wasip1

// Command modes is the WebAssembly module for Scheduled and Broadcast channels. web/build.ts builds it.
package main

import (
	"github.com/shoalvideo/shoal/internal/browser/modepeer"
	"github.com/shoalvideo/shoal/web/engine/exports"
)

func init() { exports.Handle = modepeer.New().Handle }

func main() {}
