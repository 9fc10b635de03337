// Package flv reads H.264 and AAC packets from an FLV stream. Of the containers that ffmpeg
// can write to a pipe, FLV is the simplest that has timestamps and frames as MP4 stores them.
package flv

import (
	"bufio"
	"errors"
	"fmt"
	"io"
)

const (
	fileHeaderSize = 13
	tagHeaderSize  = 11
	tagTrailerSize = 4

	tagAudio = 8
	tagVideo = 9

	packetConfig = 0
	packetFrame  = 1
)

// Packet is one coded frame, or the codec's configuration.
type Packet struct {
	// Config marks an AVCDecoderConfigurationRecord or an AudioSpecificConfig.
	Config bool
	Key    bool
	// Millis is the presentation time.
	Millis int64
	Data   []byte
}

// Reader reads a stream that has one track.
type Reader struct {
	in      *bufio.Reader
	started bool
}

// NewReader returns a Reader that buffers in.
func NewReader(in io.Reader) *Reader { return &Reader{in: bufio.NewReaderSize(in, 64<<10)} }

// Next returns the next packet in decoding order, or io.EOF after the last.
func (r *Reader) Next() (Packet, error) {
	if !r.started {
		var header [fileHeaderSize]byte
		if _, err := io.ReadFull(r.in, header[:]); err != nil {
			return Packet{}, err
		}
		if string(header[:3]) != "FLV" {
			return Packet{}, errors.New("not an FLV stream")
		}
		r.started = true
	}
	for {
		var header [tagHeaderSize]byte
		if _, err := io.ReadFull(r.in, header[:]); err != nil {
			return Packet{}, err
		}
		size := uint24(header[1:])
		body := make([]byte, size+tagTrailerSize)
		if _, err := io.ReadFull(r.in, body); err != nil {
			return Packet{}, fmt.Errorf("FLV tag: %w", io.ErrUnexpectedEOF)
		}
		body = body[:size]

		packet := Packet{Key: true, Millis: int64(header[7])<<24 | uint24(header[4:])}
		switch {
		case header[0] == tagAudio && size > 2:
			packet.Data = body[2:]
		case header[0] == tagVideo && size > 5:
			packet.Key = body[0]>>4 == 1
			packet.Millis += uint24(body[2:]) << 40 >> 40 // a signed offset from the decoding time
			packet.Data = body[5:]
		default:
			continue
		}
		if packet.Config = body[1] == packetConfig; packet.Config || body[1] == packetFrame {
			return packet, nil
		}
	}
}

func uint24(b []byte) int64 { return int64(b[0])<<16 | int64(b[1])<<8 | int64(b[2]) }
