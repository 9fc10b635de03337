package airing_test

import (
	"bytes"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/loops/airing"
	"github.com/shoalvideo/shoal/internal/manifest"
)

func framed(blocks ...airing.Block) (stream []byte) {
	for _, b := range blocks {
		stream = slices.Concat(stream, b.Header(), b.Data)
	}
	return stream
}

func TestAStreamSplitsTheSameHoweverItArrives(t *testing.T) {
	block := rapid.Custom(func(t *rapid.T) airing.Block {
		return airing.Block{
			Piece: rapid.IntRange(0, manifest.MaxPieces-1).Draw(t, "piece"),
			Index: rapid.IntRange(0, manifest.MaxBlocksPerPiece-1).Draw(t, "index"),
			Data:  rapid.SliceOfN(rapid.Byte(), 1, 40).Draw(t, "data"),
		}
	})
	rapid.Check(t, func(t *rapid.T) {
		g, sent := NewWithT(t), rapid.SliceOfN(block, 1, 8).Draw(t, "blocks")
		var splitter airing.Splitter
		var got []airing.Block
		for part := range slices.Chunk(framed(sent...), rapid.IntRange(1, 100).Draw(t, "step")) {
			blocks, err := splitter.Feed(part)
			g.Expect(err).NotTo(HaveOccurred())
			got = append(got, blocks...)
		}
		g.Expect(got).To(Equal(sent))
		g.Expect(splitter.Partial()).To(BeFalse())
	})
}

func TestTheFraming(t *testing.T) {
	g := NewWithT(t)
	g.Expect(framed(airing.Block{Piece: 258, Index: 3, Data: []byte("ab")})).To(Equal([]byte("\x00\x00\x01\x02\x00\x00\x00\x03\x00\x00\x00\x02ab")))
	g.Expect(new(airing.Splitter).Feed([]byte("<p>Please log in"))).Error().To(MatchError(ContainSubstring("not an airing")))
}

func FuzzSplitter(f *testing.F) {
	f.Add(framed(airing.Block{Piece: 1, Index: 2, Data: []byte("abc")}, airing.Block{Data: []byte("d")}))
	f.Add([]byte("\x00\x00\x00\x00\x00\x00\x00\x00\xff\xff\xff\xff"))
	f.Fuzz(func(t *testing.T, stream []byte) {
		if blocks, _ := new(airing.Splitter).Feed(stream); !bytes.HasPrefix(stream, framed(blocks...)) {
			t.Fatalf("%v is not what the stream holds", blocks)
		}
	})
}

func TestLoopsHaveOneSpelling(t *testing.T) {
	g := NewWithT(t)
	g.Expect(airing.Path("one", 7, 12, 0, 3, 3)).To(Equal("r/one/airings/7/0,3,12"))
	g.Expect(airing.ParseLoops("0,3,12")).To(Equal([]int{0, 3, 12}))
	for _, text := range []string{"", "1,", "2,1", "1,1", "-1", "+1", "01", "x", "0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16", strings.Repeat("1,", 1<<16)} {
		g.Expect(airing.ParseLoops(text)).Error().To(MatchError(ContainSubstring("1 to 16 rising numbers")), text)
	}
}

func FuzzParseLoops(f *testing.F) {
	f.Add("0,3,12")
	f.Fuzz(func(t *testing.T, text string) {
		if loops, err := airing.ParseLoops(text); err == nil && path.Base(airing.Path("one", 0, loops...)) != text {
			t.Fatalf("%q was read as %v", text, loops)
		}
	})
}

func TestParseClock(t *testing.T) {
	g := NewWithT(t)
	g.Expect(airing.ParseClock([]byte(`{"now":1893585600620}`))).To(Equal(time.UnixMilli(1893585600620)))
	for _, text := range []string{"", "{}", `{"now":-1}`, "<p>"} {
		g.Expect(airing.ParseClock([]byte(text))).Error().To(MatchError(ContainSubstring("clock")), text)
	}
}
