package segment

import (
	"encoding/binary"
	"slices"
)

// Flags of ISO/IEC 14496-12, 8.8.
const (
	baseIsMoof = 0x020000
	versionOne = 1 << 24

	hasDataOffset, hasDuration, hasSize, hasFlags, hasOffset = 0x001, 0x100, 0x200, 0x400, 0x800

	notSync = 1 << 16
)

const boxHeaderSize = 8

type timedSample struct {
	Sample
	duration uint32
	// offset is how long after its decoding the sample is shown.
	offset int32
}

// fragment writes a moof and its mdat. An MP4 library would add a quarter to the engine that browsers download.
func fragment(sequence uint32, start uint64, samples []timedSample) []byte {
	flags, size := uint32(versionOne|hasDataOffset|hasDuration|hasSize), 0
	for _, s := range samples {
		if !s.Sync {
			flags |= hasFlags
		}
		if s.offset != 0 {
			flags |= hasOffset
		}
		size += len(s.Data)
	}
	var table []byte
	for _, s := range samples {
		table = appendWords(table, s.duration, uint32(len(s.Data)))
		if flags&hasFlags != 0 && s.Sync {
			table = appendWords(table, 0)
		} else if flags&hasFlags != 0 {
			table = appendWords(table, notSync)
		}
		if flags&hasOffset != 0 {
			table = appendWords(table, uint32(s.offset))
		}
	}
	moof := box("moof",
		box("mfhd", appendWords(nil, 0, sequence)),
		box("traf",
			box("tfhd", appendWords(nil, baseIsMoof, trackID)),
			box("tfdt", appendWords(nil, versionOne, uint32(start>>32), uint32(start))),
			box("trun", appendWords(nil, flags, uint32(len(samples)), 0), table)))
	// The word before the table is where the samples start.
	binary.BigEndian.PutUint32(moof[len(moof)-len(table)-4:], uint32(len(moof)+boxHeaderSize))

	out := append(make([]byte, 0, len(moof)+boxHeaderSize+size), moof...)
	out = append(appendWords(out, uint32(boxHeaderSize+size)), "mdat"...)
	for _, s := range samples {
		out = append(out, s.Data...)
	}
	return out
}

func box(name string, content ...[]byte) []byte {
	body := slices.Concat(content...)
	return slices.Concat(appendWords(nil, uint32(boxHeaderSize+len(body))), []byte(name), body)
}

func appendWords(b []byte, words ...uint32) []byte {
	for _, word := range words {
		b = binary.BigEndian.AppendUint32(b, word)
	}
	return b
}
