package source

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"math/bits"
	"slices"

	"github.com/shoalvideo/shoal/internal/packager/fault"
	"github.com/shoalvideo/shoal/internal/units"
)

// maxChunks bounds the requests that a remote file costs. A fragmented MP4 has more chunks,
// and is found to be cut off only when it is decoded.
const maxChunks = 16

// The first halves of the GUIDs of ASF's header and data objects.
const (
	asfHeader = "\x30\x26\xb2\x75\x8e\x66\xcf\x11"
	asfData   = "\x36\x26\xb2\x75\x8e\x66\xcf\x11"
)

// checkWhole refuses a file that is shorter than its container says. ffmpeg would decode what
// is there and report success. head is the start of the file.
func checkWhole(file io.ReadSeeker, head []byte, size int64) error {
	var declared int64
	var err error
	switch {
	case len(head) < 16:
	case slices.Contains([]string{"ftyp", "moov", "mdat", "wide", "free"}, string(head[4:8])):
		declared, err = walk(file, size, mp4Box)
	case bytes.HasPrefix(head, []byte("RIFF")):
		declared, err = walk(file, size, riffChunk)
	case bytes.HasPrefix(head, []byte("\x1a\x45\xdf\xa3")):
		declared, err = walk(file, size, matroskaElement)
	case bytes.HasPrefix(head, []byte(asfHeader)):
		declared, err = walk(file, size, asfObject)
	case bytes.HasPrefix(head, []byte("FORM")):
		declared, err = walk(file, size, aiffForm)
	case bytes.HasPrefix(head, []byte("caff")):
		declared, err = walk(file, size, cafChunk)
	default:
		return checkLastPacket(file, head, size)
	}
	if err == nil && declared > size {
		return fault.Permanentf("the file is cut off: it has %v, and %v more are missing", units.Size(size), units.Size(declared-size))
	}
	return err
}

// walk returns the end of the last top-level chunk. length returns a chunk's size, header
// included, or 0 if it has none or is not a chunk: some cameras append data of their own.
func walk(file io.ReadSeeker, size int64, length func(header []byte) int64) (int64, error) {
	var end int64
	header := make([]byte, 24)
	for i := 0; i < maxChunks && size-end >= 8; i++ {
		if _, err := file.Seek(end, io.SeekStart); err != nil {
			return 0, err
		}
		clear(header)
		if _, err := io.ReadFull(file, header[:min(size-end, int64(len(header)))]); err != nil {
			return 0, err
		}
		n := length(header)
		if n <= 0 || n > math.MaxInt64-end {
			break
		}
		end += n
	}
	return end, nil
}

func mp4Box(header []byte) int64 {
	if !slices.Contains([]string{"ftyp", "moov", "mdat", "moof", "sidx", "wide", "free", "skip", "uuid", "meta"}, string(header[4:8])) {
		return 0
	}
	if size := binary.BigEndian.Uint32(header); size != 1 {
		return int64(size)
	}
	return int64(binary.BigEndian.Uint64(header[8:]))
}

func riffChunk(header []byte) int64 {
	size := int64(binary.LittleEndian.Uint32(header[4:]))
	// Programs that write to a pipe put in the largest size, signed or not.
	if string(header[:4]) != "RIFF" || size >= math.MaxInt32-0x1000 && size <= math.MaxInt32+0x100 || size == math.MaxUint32 {
		return 0
	}
	return 8 + size
}

func matroskaElement(header []byte) int64 {
	width := bits.LeadingZeros8(header[4]) + 1
	if id := string(header[:4]); id != "\x1a\x45\xdf\xa3" && id != "\x18\x53\x80\x67" || width > 8 {
		return 0
	}
	unknown := uint64(1)<<(7*width) - 1
	size := binary.BigEndian.Uint64(header[4:]) >> (64 - 8*width) & unknown
	if size == unknown {
		return 0
	}
	return int64(4+width) + int64(size)
}

func asfObject(header []byte) int64 {
	if id := string(header[:8]); id != asfHeader && id != asfData {
		return 0
	}
	return int64(binary.LittleEndian.Uint64(header[16:]))
}

func aiffForm(header []byte) int64 {
	size := int64(binary.BigEndian.Uint32(header[4:]))
	// Programs that write to a pipe put in 0, or a size near the largest.
	if string(header[:4]) != "FORM" || size >= 0x7f000000 {
		return 0
	}
	return 8 + size
}

func cafChunk(header []byte) int64 {
	kind, size := string(header[:4]), int64(binary.BigEndian.Uint64(header[4:]))
	switch {
	case kind == "caff":
		return 8
	case size >= 0 && slices.Contains([]string{"desc", "chan", "kuki", "pakt", "info", "free", "data"}, kind):
		return 12 + size
	}
	return 0
}
