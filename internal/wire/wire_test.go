package wire

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

// Peers of different releases meet, so these bytes never change.
var released = map[string]Message{
	"0101010702050f":     Have{[]PieceMap{{7, Bits{0x05, 0x0f}}}},
	"010100":             Have{},
	"0102ac0203dc0b0109": Request{BlockID{300, 3}, 1500 * time.Millisecond, true, 9},
	"01060a020c000d01":   Votes{10, []BlockID{{12, 0}, {13, 1}}},
	"010701070105":       Expect{[]PieceMap{{7, Bits{0x05}}}},
	"01030102":           Cancel{BlockID{1, 2}},
	"0104010201":         Decline{BlockID{1, 2}, Late},
	"0105010204066869":   Chunk{BlockID{1, 2}, 4, 6, []byte("hi")},

	"010802":           Subscription{Dismiss},
	"0109ac02":         AskSeal{300},
	"010a07026869":     Seal{7, []byte("hi")},
	"010b070001050200": Wish{7, Demand{Cells: Bits{0x05}}, Demand{Descriptions: 2}},
	"01114002d80401":   Record{64, []int64{300, -1}},
	"010d":             AskReferral{},

	"010c0101000000000000010203":               Shuffle{true, []ViewEntry{{0x0102, 3}}},
	"010eff00000000000001":                     Referral{0xff00000000000001},
	"010f00000000000000010000000000000002010d": Relay{1, 2, []byte{0x0d}},
	"0110056f6666657203763d30":                 Negotiation{Offer, "v=0"},
}

func TestEncoding(t *testing.T) {
	for want, message := range released {
		encoded := Encode(message)
		if got := hex.EncodeToString(encoded); got != want {
			t.Errorf("%#v = %s, want %s", message, got, want)
		}
		if got, err := Decode(encoded); err != nil || !reflect.DeepEqual(got, message) {
			t.Errorf("%s = %#v, %v", want, got, err)
		}
	}
}

func TestLaterReleasesCanAddTypesAndFields(t *testing.T) {
	if _, err := Decode([]byte{Version, 99, 1}); !errors.Is(err, ErrUnknownType) {
		t.Errorf("unknown type: %v", err)
	}
	cancel := Cancel{BlockID{1, 2}}
	if got, err := Decode(append(Encode(cancel), 9, 9)); err != nil || got != cancel {
		t.Errorf("added field: %v, %v", got, err)
	}
	if _, err := Decode([]byte{2, typeCancel, 1, 2}); err == nil || !strings.Contains(err.Error(), "version 2") {
		t.Errorf("another version: %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	for _, message := range released {
		f.Add(Encode(message))
	}
	f.Add([]byte{Version, typeHave, 0xff, 0xff, 0xff, 0xff, 0x07})
	f.Fuzz(func(t *testing.T, data []byte) {
		message, err := Decode(data)
		if err != nil {
			return
		}
		if again, err := Decode(Encode(message)); err != nil || !reflect.DeepEqual(again, message) {
			t.Fatalf("%#v reads back as %#v, %v", message, again, err)
		}
	})
}

func TestSplitHaveKeepsEveryPieceWithinTheLimit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		pieces := make([]PieceMap, rapid.IntRange(0, 3000).Draw(t, "pieces"))
		bits := make(Bits, rapid.IntRange(0, MaxBitsSize).Draw(t, "bits"))
		for i := range pieces {
			pieces[i] = PieceMap{i << 10, bits}
		}
		total := 0
		for _, have := range SplitHave(pieces) {
			if size := len(Encode(have)); size > MaxMessageSize {
				t.Fatalf("a message has %d bytes", size)
			}
			total += len(have.Pieces)
		}
		if total != len(pieces) {
			t.Fatalf("%d of %d pieces", total, len(pieces))
		}
	})
}

func TestChunksAssemble(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		assembler := Assembler{BlockSize: 100}
		for range 3 {
			data := rapid.SliceOfN(rapid.Byte(), 1, 100).Draw(t, "block")
			var got []byte
			for chunk := range Chunks(BlockID{1, 2}, data, rapid.IntRange(1, 120).Draw(t, "size")) {
				var err error
				if got, err = assembler.Add(chunk); err != nil {
					t.Fatal(err)
				}
			}
			if !bytes.Equal(got, data) {
				t.Fatalf("got %x", got)
			}
		}
	})
}

func TestAssemblerRefusesChunksThatDoNotFit(t *testing.T) {
	id, two := BlockID{1, 2}, []byte("ab")
	for name, chunk := range map[string]Chunk{
		"over the block size": {id, 0, 101, two},
		"a gap":               {id, 3, 6, two},
		"another block":       {BlockID{1, 3}, 2, 6, two},
		"another size":        {id, 2, 4, two},
		"past the end":        {id, 2, 6, []byte("abcde")},
		"empty":               {id, 2, 6, nil},
	} {
		assembler := Assembler{BlockSize: 100}
		if _, err := assembler.Add(Chunk{id, 0, 6, two}); err != nil {
			t.Fatal(err)
		}
		if _, err := assembler.Add(chunk); !errors.Is(err, ErrBadChunk) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestValidateNamesTheFault(t *testing.T) {
	const good = `{"v":1,"announce":{"key":"0123456789abcdef","revision":"r","role":"downloader","rate":1,"uplink":1,"want":1,"fromPeers":1}}`
	validate := func(text string) error {
		var m ToTracker
		if err := json.Unmarshal([]byte(text), &m); err != nil {
			t.Fatal(err)
		}
		return m.Validate()
	}
	if err := validate(good); err != nil {
		t.Fatal(err)
	}
	for _, c := range [][3]string{
		{`"v":1`, `"v":2`, "version 2"},
		{`0123456789abcdef`, `short`, "key"},
		{`"revision":"r"`, `"revision":""`, "revision"},
		{`downloader`, `boss`, "role"},
		{`"rate":1`, `"rate":-1`, "rate"},
		{`"uplink":1`, `"uplink":1e300`, "uplink"},
		{`"want":1`, `"want":51`, "wanted"},
		{`"fromPeers":1`, `"fromPeers":-1`, "byte counts"},
	} {
		if err := validate(strings.Replace(good, c[0], c[1], 1)); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s: error %v does not say %q", c[1], err, c[2])
		}
	}
}
