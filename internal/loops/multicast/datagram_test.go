package multicast

import (
	"bytes"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	. "github.com/onsi/gomega"
	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/loops/airing"
	"github.com/shoalvideo/shoal/internal/manifest"
)

var film = TagOf("film", "one")

func blockOf(size int) airing.Block {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size)}).Read(data)
	return airing.Block{Piece: 70_000, Index: 300, Data: data}
}

func encoded(t rapid.TB, tag Tag, serial uint32, block airing.Block) [][]byte {
	datagrams, err := encode(tag, serial, block)
	if err != nil {
		t.Fatal(err)
	}
	return datagrams
}

func feed(a *assembler, datagrams ...[]byte) (blocks []airing.Block) {
	for _, datagram := range datagrams {
		if block, whole := a.add(datagram); whole {
			blocks = append(blocks, block)
		}
	}
	return blocks
}

func TestABlockOutlastsAnyLossWithinItsParityInAnyOrder(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		block := blockOf(rapid.IntRange(1, 2*maxStripe+1).Draw(t, "size"))
		datagrams, c := encoded(t, film, 1, block), codeFor(len(block.Data))
		rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "order"), 0)).Shuffle(len(datagrams), func(i, j int) {
			datagrams[i], datagrams[j] = datagrams[j], datagrams[i]
		})
		left := datagrams[rapid.IntRange(0, c.parity).Draw(t, "lost"):]
		got := feed(newAssembler(film), slices.Concat(left[:1], left, left)...)
		if len(got) != 1 || got[0].Piece != block.Piece || got[0].Index != block.Index || !bytes.Equal(got[0].Data, block.Data) {
			t.Fatalf("got %d blocks, and not the one that was sent once", len(got))
		}
	})
}

func TestEverySizeFitsTheMTU(t *testing.T) {
	const ipAndUDP, leastMTU = 28, 1280
	for size := 1; size <= manifest.MaxBlockSize; size++ {
		if c := codeFor(size); ipAndUDP+headerSize+c.shardSize > leastMTU || c.shardSize > maxShard || c.data > maxDataShards || c.stripes*c.data*c.shardSize < size {
			t.Fatalf("%d bytes are cut as %+v", size, c)
		}
	}
	g, whole := NewWithT(t), encoded(t, film, 1, blockOf(manifest.DefaultBlockSize))
	g.Expect(whole).To(And(HaveLen(63), HaveEach(HaveLen(1207))))
	g.Expect(feed(newAssembler(film), encoded(t, film, 1, blockOf(manifest.MaxBlockSize))[100:]...)).To(HaveLen(1))
	for _, block := range []airing.Block{{}, {Index: 1 << 16, Data: []byte{1}}, {Piece: -1, Data: []byte{1}}} {
		g.Expect(encode(film, 1, block)).Error().To(MatchError(ContainSubstring("no title has")))
	}
}

func TestTwoPercentLossCostsUnderOneBlockInTenThousand(t *testing.T) {
	const loss = 0.02
	for data := 1; data <= maxDataShards; data++ {
		sent := data + parityFor(data)
		survives, exactly := 0.0, math.Pow(1-loss, float64(sent))
		for lost := 0; lost <= parityFor(data); lost++ {
			survives += exactly
			exactly *= float64(sent-lost) / float64(lost+1) * loss / (1 - loss)
		}
		NewWithT(t).Expect(1-survives).To(BeNumerically("<", 1e-4), "with %d data shards", data)
	}
}

func TestABlockThatIsSentAgainIsDeliveredAgain(t *testing.T) {
	block, a := blockOf(5000), newAssembler(film)
	NewWithT(t).Expect(feed(a, slices.Concat(encoded(t, film, 1, block), encoded(t, film, 2, block)[1:])...)).To(Equal([]airing.Block{block, block}))
	NewWithT(t).Expect(a.counts).To(Equal(Counts{Datagrams: 17, Blocks: 2, Repaired: 1}))
}

func TestOthersAndMalformedDatagramsAreIgnored(t *testing.T) {
	g, block, a := NewWithT(t), blockOf(100), newAssembler(film)
	good := encoded(t, film, 1, block)[0]
	changed := func(at int, to byte) []byte { d := slices.Clone(good); d[at] = to; return d }
	bad := [][]byte{
		encoded(t, TagOf("film", "two"), 1, block)[0], encoded(t, TagOf("other", "one"), 1, block)[0],
		nil, good[:headerSize], good[:len(good)-1], append(slices.Clone(good), 0),
		changed(3, 2), changed(16, 1), changed(20, 16), changed(22, 1), changed(25, 0), changed(35, 5),
	}
	g.Expect(feed(a, bad...)).To(BeEmpty())
	g.Expect(a.counts.Ignored).To(BeEquivalentTo(len(bad)))
	g.Expect(feed(a, good)).To(Equal([]airing.Block{block}))
}

func TestAnAlteredDatagramCostsOnlyThatPassageOfItsBlock(t *testing.T) {
	g, block, a := NewWithT(t), blockOf(5000), newAssembler(film)
	datagrams := encoded(t, film, 1, block)
	datagrams[2][headerSize]++
	g.Expect(feed(a, datagrams...)).To(BeEmpty())
	g.Expect(a.counts.Damaged).To(BeEquivalentTo(1))
	g.Expect(feed(a, encoded(t, film, 2, block)...)).To(Equal([]airing.Block{block}))
}

func TestBlocksThatNeverFinishTakeBoundedMemory(t *testing.T) {
	t.Parallel()
	g, a, c := NewWithT(t), newAssembler(film), codeFor(manifest.MaxBlockSize)
	shard := make([]byte, c.shardSize)
	for serial := range uint32(200) {
		shards := 1
		if serial >= 194 {
			shards = c.stripes*c.data - 1
		}
		for number := range shards {
			a.add(sending{tag: film, serial: serial, size: manifest.MaxBlockSize}.datagram(number, shard))
		}
		held := 0
		for _, b := range a.open.Values() {
			held += b.total * b.shardSize
		}
		g.Expect(held).To(And(Equal(a.openBytes), BeNumerically("<=", maxOpenBytes)))
		g.Expect(a.open.Len()).To(BeNumerically("<=", maxOpenBlocks))
	}
	g.Expect(feed(a, encoded(t, film, 1, blockOf(5000))...)).To(HaveLen(1))
}

// FuzzAssembler puts one datagram among a block's own. It may cost the block, but gives no bytes that their header does not vouch for.
func FuzzAssembler(f *testing.F) {
	block := blockOf(2 * maxShard)
	datagrams := encoded(f, film, 1, block)
	f.Add(datagrams[0])
	f.Add(datagrams[3])
	f.Add(slices.Concat(datagrams[1][:headerSize], datagrams[2][headerSize:]))
	f.Add(encoded(f, film, 1, blockOf(1))[2])
	f.Fuzz(func(t *testing.T, datagram []byte) {
		a := newAssembler(film)
		if alone, whole := a.add(datagram); whole && shortHash(alone.Data) != [8]byte(datagram[26:]) {
			t.Fatal("a block does not match its digest")
		}
		for _, got := range feed(a, datagrams...) {
			if !bytes.Equal(got.Data, block.Data) {
				t.Fatal("a wrong block was delivered")
			}
		}
	})
}

func TestGroups(t *testing.T) {
	g := NewWithT(t)
	groups, err := ParseGroups("239.77.0.250:7400")
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(groups.Of(10)).To(Equal(netip.MustParseAddrPort("239.77.1.4:7400")))
	for text, cause := range map[string]string{
		"239.77.0.0":         "an address and a port",
		"239.77.0.0:0":       "with a port",
		"10.0.0.1:7400":      "not an IPv4 multicast group",
		"[ff05::1]:7400":     "not an IPv4 multicast group",
		"224.0.0.251:5353":   "outside 224.0.0.0/23",
		"239.255.254.1:7400": "no room for the 512 groups",
	} {
		g.Expect(ParseGroups(text)).Error().To(MatchError(ContainSubstring(cause)), text)
	}
}
