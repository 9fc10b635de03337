package wire

import "encoding/binary"

const typeRecord = typeNegotiation + 1

// Record is a message that only one delivery mode has. That mode's package gives it its meaning,
// so that a browser does not download the messages of modes that it does not play.
type Record struct {
	// Kind is from 0 to 63 for Scheduled, and from 64 to 127 for Broadcast.
	Kind    int
	Numbers []int64
}

func (m Record) appendTo(b []byte) []byte {
	b = appendInts(b, typeRecord, m.Kind, len(m.Numbers))
	for _, number := range m.Numbers {
		b = binary.AppendVarint(b, number)
	}
	return b
}

func (r *reader) record() Record {
	m := Record{Kind: r.int()}
	for count := r.int(); count > 0 && !r.failed; count-- {
		number, n := binary.Varint(r.rest)
		m.Numbers, r.rest, r.failed = append(m.Numbers, number), r.rest[max(n, 0):], n <= 0
	}
	return m
}
