package segment

import (
	"encoding/binary"
	"errors"
)

// A VP9 superframe (annex B of the VP9 specification) is frames end to end, then an index:
// a marker byte, each frame's size, and the marker again.
const (
	superframeMarker   = 0b110_00_000
	superframeMask     = 0b111_00_000
	maxSuperframeParts = 8
)

func superframe(parts []Sample) []byte {
	const sizeBytes = 4
	total := 2
	for _, part := range parts {
		total += len(part.Data) + sizeBytes
	}
	out := make([]byte, 0, total)
	for _, part := range parts {
		out = append(out, part.Data...)
	}
	marker := byte(superframeMarker | (sizeBytes-1)<<3 | (len(parts) - 1))
	out = append(out, marker)
	for _, part := range parts {
		out = binary.LittleEndian.AppendUint32(out, uint32(len(part.Data)))
	}
	return append(out, marker)
}

// SplitSuperframe returns the frames of a VP9 packet, which share their bytes with it.
func SplitSuperframe(packet []byte) ([][]byte, error) {
	if len(packet) == 0 {
		return nil, errors.New("empty VP9 packet")
	}
	marker := packet[len(packet)-1]
	count, sizeBytes := int(marker&7)+1, int(marker>>3&3)+1
	indexAt := len(packet) - 2 - count*sizeBytes
	if marker&superframeMask != superframeMarker || indexAt < 0 || packet[indexAt] != marker {
		return [][]byte{packet}, nil
	}
	rest, sizes := packet[:indexAt], packet[indexAt+1:]
	frames := make([][]byte, count)
	for i := range frames {
		var field [4]byte
		copy(field[:], sizes[i*sizeBytes:(i+1)*sizeBytes])
		size := int64(binary.LittleEndian.Uint32(field[:]))
		if size == 0 || size > int64(len(rest)) {
			return nil, errors.New("the index of a VP9 superframe does not match its frames")
		}
		frames[i], rest = rest[:size], rest[size:]
	}
	return frames, nil
}
