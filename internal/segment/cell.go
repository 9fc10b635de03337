// Package segment defines the stored form of a cell, and joins cells into fMP4 segments.
// It is pure. docs/packaging.md describes the format.
package segment

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

// Version is the cell format that this code writes, and the newest it reads.
const Version = 1

// MaxSamples is the most samples that a piece of one track may have.
const MaxSamples = 1 << 14

// Timing is in ticks of the track's time scale, and is the same in all cells of a layer.
type Timing struct {
	// Start is when the piece is first shown, and Length for how long.
	Start, Length int64
	// Step is the unit of Sample.Time: the length of one frame.
	Step int64
	// Delay is how far decoding runs ahead of showing. The init segment's edit list takes it off again.
	Delay int64
}

// Sample is one coded frame or, in a spatial layer, one part of it.
type Sample struct {
	// Order is the frame's place in the piece's decoding order, counted over all cells.
	Order int
	// Time is when the frame is shown, in steps from the start of the piece.
	Time int
	// Sync marks a frame where decoding can begin.
	Sync bool
	Data []byte
}

// Cell is the share of one piece that belongs to one position in the layer cube.
type Cell struct {
	Timing
	// Samples are in rising Order.
	Samples []Sample
}

// EncodeCell returns the stored form. A cell with no samples takes no bytes.
func EncodeCell(cell Cell) []byte {
	if len(cell.Samples) == 0 {
		return nil
	}
	size := 32
	for _, sample := range cell.Samples {
		size += len(sample.Data) + 6
	}
	out := append(make([]byte, 0, size), Version)
	for _, field := range []int64{cell.Start, cell.Length, cell.Step, cell.Delay, int64(len(cell.Samples))} {
		out = binary.AppendUvarint(out, uint64(field))
	}
	next := 0
	for _, sample := range cell.Samples {
		sizeAndSync := uint64(len(sample.Data)) << 1
		if sample.Sync {
			sizeAndSync |= 1
		}
		out = binary.AppendUvarint(out, uint64(sample.Order-next))
		out = binary.AppendVarint(out, int64(sample.Time-sample.Order))
		out = binary.AppendUvarint(out, sizeAndSync)
		next = sample.Order + 1
	}
	for _, sample := range cell.Samples {
		out = append(out, sample.Data...)
	}
	return out
}

// DecodeCell reads the stored form. The samples share their bytes with data.
func DecodeCell(data []byte) (Cell, error) {
	if len(data) == 0 {
		return Cell{}, nil
	}
	if data[0] != Version {
		return Cell{}, fmt.Errorf("cell format %d is not supported: this release reads format %d", data[0], Version)
	}
	r := fieldReader{rest: data[1:]}
	cell := Cell{Timing: Timing{
		Start:  r.unsigned(0, 1<<62),
		Length: r.unsigned(1, math.MaxInt32/2),
		Step:   r.unsigned(1, math.MaxInt32/2),
		Delay:  r.unsigned(0, math.MaxInt32/2),
	}}
	count := r.unsigned(1, min(MaxSamples, int64(len(data))))
	if r.failed {
		return Cell{}, errors.New("cell header is cut off or out of range")
	}

	cell.Samples = make([]Sample, count)
	sizes := make([]int64, count)
	var next, total int64
	for i := range cell.Samples {
		order := next + r.unsigned(0, MaxSamples-1-next)
		time := order + r.signed(-order, (cell.Length-1)/cell.Step-order)
		sizeAndSync := r.unsigned(2, 2*int64(len(data)))
		if r.failed {
			return Cell{}, fmt.Errorf("cell sample %d is cut off or out of range", i)
		}
		cell.Samples[i] = Sample{Order: int(order), Time: int(time), Sync: sizeAndSync&1 == 1}
		sizes[i] = sizeAndSync >> 1
		next, total = order+1, total+sizes[i]
	}
	if total != int64(len(r.rest)) {
		return Cell{}, fmt.Errorf("cell has %d bytes of samples, not %d", len(r.rest), total)
	}
	for i, size := range sizes {
		cell.Samples[i].Data, r.rest = r.rest[:size:size], r.rest[size:]
	}
	return cell, nil
}

// fieldReader reads varints that must lie within bounds, and remembers a failure.
type fieldReader struct {
	rest   []byte
	failed bool
}

func (r *fieldReader) unsigned(low, high int64) int64 {
	value, n := binary.Uvarint(r.rest)
	return r.accept(int64(value), n, low, high)
}

func (r *fieldReader) signed(low, high int64) int64 {
	value, n := binary.Varint(r.rest)
	return r.accept(value, n, low, high)
}

func (r *fieldReader) accept(value int64, n int, low, high int64) int64 {
	if n <= 0 || value < low || value > high {
		r.failed = true
		return low
	}
	r.rest = r.rest[n:]
	return value
}
