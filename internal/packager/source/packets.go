package source

import (
	"bytes"
	"encoding/binary"
	"io"

	"github.com/shoalvideo/shoal/internal/packager/fault"
)

const (
	tsPacketSize = 188
	// In M2TS, from camcorders and discs, a time of arrival precedes each packet.
	m2tsPrefix = 4
	// tailSize is two of the largest Ogg pages or MPEG-PS packets.
	tailSize = 2 * (6 + 0xffff)

	oggPageStart = "OggS\x00"
	psStart      = "\x00\x00\x01"
	psPackStart  = psStart + "\xba"
	psVideoStart = psStart + "\xe0"
)

// checkLastPacket is for formats that state no size: it refuses a file that ends within a packet.
func checkLastPacket(file io.ReadSeeker, head []byte, size int64) error {
	var cut bool
	var packet string
	var err error
	switch {
	case isTransportStream(head, 0):
		packet, cut = "an MPEG-TS packet", size%tsPacketSize != 0
	case isTransportStream(head, m2tsPrefix):
		packet, cut = "an MPEG-TS packet", size%(m2tsPrefix+tsPacketSize) != 0
	case bytes.HasPrefix(head, []byte(oggPageStart)):
		packet = "an Ogg page"
		cut, err = endsWithinPacket(file, size, oggPageStart, oggPage)
	case bytes.HasPrefix(head, []byte(psPackStart)):
		packet = "an MPEG-PS packet"
		cut, err = endsWithinPacket(file, size, psVideoStart, psPacket)
	}
	if cut {
		return fault.Permanentf("the file is cut off: it ends within %s", packet)
	}
	return err
}

func isTransportStream(head []byte, prefix int) bool {
	const sync = 0x47
	step := prefix + tsPacketSize
	return len(head) > prefix+2*step && head[prefix] == sync && head[prefix+step] == sync && head[prefix+2*step] == sync
}

// endsWithinPacket follows packets from the first start in the file's tail. length returns
// the size of the packet that data begins with, or 0 if it begins with none.
func endsWithinPacket(file io.ReadSeeker, size int64, start string, length func(data []byte) int) (bool, error) {
	tail := make([]byte, min(size, tailSize))
	if _, err := file.Seek(size-int64(len(tail)), io.SeekStart); err != nil {
		return false, err
	}
	if _, err := io.ReadFull(file, tail); err != nil {
		return false, err
	}
	at := bytes.Index(tail, []byte(start))
	for at >= 0 && at < len(tail) {
		n := length(tail[at:])
		if n == 0 {
			break
		}
		at += n
	}
	return at > len(tail), nil
}

func oggPage(data []byte) int {
	const header = 27
	if !bytes.HasPrefix(data, []byte(oggPageStart)) {
		return 0
	}
	if len(data) < header {
		return header
	}
	size := header + int(data[header-1])
	for _, segment := range data[header:min(size, len(data))] {
		size += int(segment)
	}
	return size
}

func psPacket(data []byte) int {
	const header, mpeg1Pack, mpeg2Pack = 6, 12, 14
	switch {
	case len(data) < header || !bytes.HasPrefix(data, []byte(psStart)) || data[3] < psPackStart[3]:
		return 0
	case data[3] > psPackStart[3]:
		return header + int(binary.BigEndian.Uint16(data[4:]))
	case data[4]>>6 == 0:
		return mpeg1Pack
	case len(data) < mpeg2Pack:
		return mpeg2Pack
	}
	stuffing := int(data[mpeg2Pack-1] & 7)
	return mpeg2Pack + stuffing
}
