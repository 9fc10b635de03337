package flv

import (
	"bytes"
	"errors"
	"io"
	"reflect"
	"testing"
)

const stream = "FLV\x01\x05\x00\x00\x00\x09\x00\x00\x00\x00" +
	"\x12\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00" + "m" + "size" + // metadata
	"\x09\x00\x00\x06\x00\x00\x00\x00\x00\x00\x00" + "\x17\x00\x00\x00\x00c" + "size" +
	"\x09\x00\x00\x06\x00\x00\x28\x01\x00\x00\x00" + "\x27\x01\xff\xff\xfev" + "size" + // past 24 bits of time
	"\x08\x00\x00\x03\x00\x00\x15\x00\x00\x00\x00" + "\xaf\x01a" + "size"

func readAll(data []byte) ([]Packet, error) {
	var packets []Packet
	for r := NewReader(bytes.NewReader(data)); ; {
		packet, err := r.Next()
		if err != nil {
			return packets, err
		}
		packets = append(packets, packet)
	}
}

func TestPackets(t *testing.T) {
	want := []Packet{
		{Config: true, Key: true, Data: []byte("c")},
		{Millis: 1<<24 + 40 - 2, Data: []byte("v")},
		{Key: true, Millis: 21, Data: []byte("a")},
	}
	if got, err := readAll([]byte(stream)); !errors.Is(err, io.EOF) || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	if got, err := readAll([]byte(stream[:len(stream)-5])); !errors.Is(err, io.ErrUnexpectedEOF) || len(got) != 2 {
		t.Errorf("cut off: got %+v, %v", got, err)
	}
}

func TestTimeGoesOnWhereTimestampsWrap(t *testing.T) {
	const day = 24 * 3600 * 1000
	data := []byte(Header)
	for days := range int64(120) {
		data = AppendTag(data, TagAudio, uint32(days*day%(1<<31)), []byte{0xaf, packetFrame}, []byte("a"))
	}
	packets, err := readAll(data)
	if !errors.Is(err, io.EOF) || len(packets) != 120 {
		t.Fatalf("got %d packets, %v", len(packets), err)
	}
	for days, packet := range packets {
		if packet.Millis != int64(days)*day {
			t.Fatalf("day %d is at %d ms", days, packet.Millis)
		}
	}
}

func FuzzReader(f *testing.F) {
	f.Add([]byte(stream))
	f.Fuzz(func(t *testing.T, data []byte) {
		packets, _ := readAll(data)
		for _, packet := range packets {
			if len(packet.Data) == 0 || !bytes.Contains(data, packet.Data) {
				t.Fatalf("%+v is not from the stream", packet)
			}
		}
	})
}
