package main

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"time"
)

// A mark is a strip of black and white bars along the top of a picture: 24 bits of milliseconds, and 8 that check them.
const (
	markBits = 32
	// markShare is the picture's height over the strip's.
	markShare = 12
	// Pictures are read back at this size, at which a bar is 4 by 4.
	readWidth, readHeight = 4 * markBits, 4 * markShare

	black, white = 16, 235
)

func markCode(millis uint32) uint32 {
	return millis<<8 | crc32.ChecksumIEEE(binary.BigEndian.AppendUint32(nil, millis))&0xff
}

// drawMark writes a time into a plane of brightness.
func drawMark(luma []byte, width, height int, at time.Duration) {
	code := markCode(uint32(at.Milliseconds()))
	for x := range width {
		luma[x] = black
		if code>>(x*markBits/width)&1 == 1 {
			luma[x] = white
		}
	}
	for y := 1; y < height/markShare; y++ {
		copy(luma[y*width:], luma[:width])
	}
}

// readMark takes a plane of readWidth by readHeight.
func readMark(luma []byte) (time.Duration, error) {
	var code uint32
	for bit := range markBits {
		if luma[readWidth+4*bit+1] > (black+white)/2 {
			code |= 1 << bit
		}
	}
	if code != markCode(code>>8) {
		return 0, errors.New("the picture has no readable time mark")
	}
	return time.Duration(code>>8) * time.Millisecond, nil
}
