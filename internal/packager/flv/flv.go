// Package flv reads H.264 and AAC packets from an FLV stream, and writes tags. Of the containers that
// ffmpeg can write to a pipe, FLV is the simplest that has timestamps and frames as MP4 stores them.
package flv

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"
)

const (
	fileHeaderSize = 13
	tagHeaderSize  = 11
	tagTrailerSize = 4

	// timeBits is the size of the timestamps that ffmpeg writes. They wrap after 24.8 days.
	timeBits = 31

	packetConfig = 0
	packetFrame  = 1
)

// The kinds of tag.
const (
	TagAudio = 8
	TagVideo = 9
	TagData  = 18
)

// Header starts a stream that may have both picture and sound.
const Header = "FLV\x01\x05\x00\x00\x00\x09\x00\x00\x00\x00"

// AppendTag appends a tag whose body, of less than 16 MiB, is head and then data.
func AppendTag(out []byte, kind byte, millis uint32, head, data []byte) []byte {
	size := uint32(len(head) + len(data))
	out = binary.BigEndian.AppendUint32(out, uint32(kind)<<24|size)
	out = binary.BigEndian.AppendUint32(out, bits.RotateLeft32(millis, 8)) // the highest byte comes last
	out = append(append(append(out, 0, 0, 0), head...), data...)
	return binary.BigEndian.AppendUint32(out, tagHeaderSize+size)
}

// Packet is one coded frame, or the codec's configuration.
type Packet struct {
	// Config marks an AVCDecoderConfigurationRecord or an AudioSpecificConfig.
	Config bool
	Key    bool
	// Millis is the presentation time. It does not wrap.
	Millis int64
	Data   []byte
}

// Reader reads a stream that has one track.
type Reader struct {
	in      *bufio.Reader
	started bool
	// clock is the decoding time of the latest frame.
	clock int64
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

		stamp := int64(header[7])<<24 | uint24(header[4:])
		decoded := r.clock + (stamp-r.clock)<<(64-timeBits)>>(64-timeBits)
		packet := Packet{Key: true, Millis: decoded}
		switch {
		case header[0] == TagAudio && size > 2:
			packet.Data = body[2:]
		case header[0] == TagVideo && size > 5:
			packet.Key = body[0]>>4 == 1
			packet.Millis += uint24(body[2:]) << 40 >> 40 // a signed offset from the decoding time
			packet.Data = body[5:]
		default:
			continue
		}
		switch body[1] {
		case packetConfig:
			packet.Config = true
			return packet, nil
		case packetFrame:
			r.clock = decoded
			return packet, nil
		}
	}
}

func uint24(b []byte) int64 { return int64(b[0])<<16 | int64(b[1])<<8 | int64(b[2]) }
