package transmitter_test

import (
	"bytes"
	"context"
	"errors"
	"net"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/coder/websocket"
	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/stream/streamtest"
	"github.com/shoalvideo/shoal/internal/transmitter"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	drainDelay = time.Second
	// aMoment is enough for a new piece to be seen and pushed.
	aMoment = 400 * time.Millisecond
)

var everything = wire.Wish{Target: wire.Demand{Cells: wire.Bits{0xff, 0xff}}}

// pushFixture is a transmitter that serves, and all that it has pushed.
type pushFixture struct {
	fixture
	news   *streamtest.Stream
	client *http.Client
	// shutDown returns when the process would end.
	shutDown func()

	mu     sync.Mutex
	copies map[wire.BlockID][][]byte
}

// pushStory's stream has one piece, and no more until it is told.
func pushStory(t *testing.T, config transmitter.Config, tell func(f *pushFixture)) {
	liveStory(t, config, streamtest.Options{Backlog: 1, Paused: true}, func(f fixture, news *streamtest.Stream) {
		listener, dial := listenInMemory()
		p := &pushFixture{fixture: f, news: news, copies: map[wire.BlockID][][]byte{}, client: &http.Client{Transport: &http.Transport{
			DisableKeepAlives: true, DialContext: func(context.Context, string, string) (net.Conn, error) { return dial() },
		}}}
		p.shutDown = swarmtest.Background(f.t, func(ctx context.Context) error { return f.Serve(ctx, listener, f.handler, drainDelay) })
		defer p.shutDown()
		tell(p)
	})
}

type pushClient struct {
	*websocket.Conn
	// closed gives the error that ended its reading.
	closed chan error
}

// open sends some messages, and does not read.
func (f *pushFixture) open(messages ...wire.Message) pushClient {
	url := "ws://transmitter" + wire.PushPath + "news/" + f.news.Manifest.Revision
	socket, _, err := websocket.Dial(f.t.Context(), url, &websocket.DialOptions{HTTPClient: f.client}) //nolint:bodyclose // Dial closes it.
	f.Expect(err).NotTo(HaveOccurred())
	f.t.Cleanup(func() { _ = socket.CloseNow() })
	for _, m := range messages {
		f.Expect(socket.Write(f.t.Context(), websocket.MessageBinary, wire.Encode(m))).To(Succeed())
	}
	return pushClient{socket, make(chan error, 1)}
}

// join is open for a viewer who takes what comes.
func (f *pushFixture) join(messages ...wire.Message) pushClient {
	c := f.open(messages...)
	go func() { c.closed <- f.read(c) }()
	return c
}

func (f *pushFixture) read(c pushClient) error {
	sealed, assembler := map[int]bool{}, wire.Assembler{BlockSize: f.news.Manifest.BlockSize}
	for {
		_, data, err := c.Read(f.t.Context())
		if err != nil {
			return err
		}
		message, err := wire.Decode(data)
		f.Expect(err).NotTo(HaveOccurred())
		switch m := message.(type) {
		case wire.Seal:
			sealed[m.Piece] = true
		case wire.Chunk:
			f.Expect(sealed).To(HaveKey(m.Block.Piece), "a block comes after its seal")
			block, err := assembler.Add(m)
			f.Expect(err).NotTo(HaveOccurred())
			if block != nil {
				f.mu.Lock()
				f.copies[m.Block] = append(f.copies[m.Block], block)
				f.mu.Unlock()
			}
		}
	}
}

// expectPushed returns the bytes of all the copies.
func (f *pushFixture) expectPushed(piece, copies int) (bytes int64) {
	f.t.Helper()
	blocks := f.news.Blocks(piece)
	f.mu.Lock()
	defer f.mu.Unlock()
	for index, block := range blocks {
		f.Expect(f.copies[wire.BlockID{Piece: piece, Index: index}]).To(And(HaveLen(copies), Or(BeEmpty(), HaveEach(block))), "block %d of piece %d", index, piece)
		bytes += int64(copies * len(block))
	}
	return bytes
}

func (f *pushFixture) addPiece() {
	f.news.Add(1)
	time.Sleep(aMoment)
}

func closedWith(status websocket.StatusCode) OmegaMatcher {
	return Receive(WithTransform(websocket.CloseStatus, Equal(status)))
}

func TestEachBlockIsPushedOnceAndCounted(t *testing.T) {
	pushStory(t, transmitter.Config{}, func(f *pushFixture) {
		viewers := []pushClient{f.join(everything), f.join(everything), f.join(everything)}
		f.addPiece()
		f.addPiece()
		bytes := f.expectPushed(0, 1) + f.expectPushed(1, 1) + f.expectPushed(2, 1)
		f.Expect(f.Account()).To(And(HaveField("BlockBytes", bytes), HaveField("PushedBytes", bytes), HaveField("PushReceivers", int64(3)),
			HaveField("TotalBytes", BeNumerically(">", bytes)), HaveField("Egress", BeNumerically(">", 0))))

		for _, viewer := range viewers {
			f.Expect(viewer.CloseNow()).To(Succeed())
		}
		time.Sleep(aMoment)
		reads := f.store.Reads(layout.Head(f.news.Manifest.Revision))
		time.Sleep(time.Minute)
		f.Expect(f.store.Reads(layout.Head(f.news.Manifest.Revision))).To(Equal(reads))
		f.Expect(f.Account().PushReceivers).To(BeZero())
	})
}

func TestWhatAViewerHasIsNotPushed(t *testing.T) {
	pushStory(t, transmitter.Config{}, func(f *pushFixture) {
		f.store.Intercept(func(context.Context, string, string) error { time.Sleep(20 * time.Millisecond); return nil })
		f.join(wire.Have{Pieces: []wire.PieceMap{{Blocks: bytes.Repeat([]byte{0xff}, 32)}}}, everything)
		f.store.Intercept(nil)
		f.addPiece()
		f.expectPushed(0, 0)
		f.expectPushed(1, 1)
	})
}

func TestThePushGrowsWithTheChannelsAudience(t *testing.T) {
	holdOpen := http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	pushStory(t, transmitter.Config{Tracker: holdOpen}, func(f *pushFixture) {
		const audience = 100
		arrive := func(channel string) {
			for range audience {
				go f.get(wire.TrackerPath + channel)
			}
			time.Sleep(aMoment)
		}
		arrive("film")
		for range live.PushConfigFor(0).Receivers {
			f.join(everything)
		}
		refused := f.join()
		f.addPiece()
		f.Expect(refused.closed).To(closedWith(websocket.StatusTryAgainLater))
		f.expectPushed(1, 1)

		arrive("news")
		f.join(everything)
		f.addPiece()
		f.expectPushed(2, live.PushConfigFor(audience).Copies)
		f.Expect(f.Account()).To(And(HaveField("PushRefusals", int64(1)), HaveField("PushReceivers", BeEquivalentTo(live.PushConfigFor(0).Receivers+1))))
	})
}

func TestThePushIsUnderTheCap(t *testing.T) {
	const bytesPerSecond, seconds = 10_000, 10
	pushStory(t, transmitter.Config{Bandwidth: 8 * bytesPerSecond}, func(f *pushFixture) {
		f.news.Continue()
		f.join(everything)
		f.join(everything)
		time.Sleep(seconds * time.Second)
		f.Expect(f.Account().TotalBytes).To(BeNumerically("<=", bytesPerSecond*(seconds+0.2)))
		f.Expect(f.Account().TotalBytes).To(BeNumerically(">", bytesPerSecond*seconds/2))
		f.Expect(f.Account().PushReceivers).To(BeEquivalentTo(2), "waiting for the cap is no fault of theirs")
	})
}

func TestABadReceiverLosesOnlyItsOwnPlace(t *testing.T) {
	pushStory(t, transmitter.Config{}, func(f *pushFixture) {
		good, garbled, oversized := f.join(everything), f.join(), f.join()
		f.open(everything) // It does not read.
		f.join()           // It makes no wish.
		f.Expect(garbled.Write(f.t.Context(), websocket.MessageBinary, []byte("nonsense"))).To(Succeed())
		_ = oversized.Write(f.t.Context(), websocket.MessageBinary, make([]byte, wire.MaxMessageSize+1))
		f.Expect(good.Write(f.t.Context(), websocket.MessageBinary, []byte{wire.Version, 99})).To(Succeed(), "a later release's message")
		f.addPiece()
		f.Expect(garbled.closed).To(closedWith(websocket.StatusPolicyViolation))
		f.mu.Lock()
		f.Expect(len(f.copies)).To(BeNumerically(">=", len(f.news.Blocks(0))+len(f.news.Blocks(1))-1), "all but the one that is stuck")
		f.mu.Unlock()

		time.Sleep(6 * time.Second)
		f.Expect(f.Account().PushReceivers).To(BeEquivalentTo(1))
		f.addPiece()
		f.expectPushed(2, 1)
		time.Sleep(30 * time.Second)
		f.Expect(good.closed).To(Receive(), "it has stopped playing")
	})
}

func TestThePushOutlastsTheStoreAndEndsWithTheStream(t *testing.T) {
	pushStory(t, transmitter.Config{}, func(f *pushFixture) {
		viewer := f.join(everything)
		f.store.Intercept(func(context.Context, string, string) error { return errors.New("down") })
		time.Sleep(10 * time.Second)
		f.store.Intercept(nil)
		f.news.Add(1)
		f.news.End()
		time.Sleep(5 * time.Second)
		f.expectPushed(1, 1)
		f.Expect(viewer.closed).To(closedWith(websocket.StatusNormalClosure))

		for path, why := range map[string]string{
			"news/" + f.news.Manifest.Revision: "has ended", "film/one": "not a live stream", "news/made-up": "no such channel", "made-up/one": "no such channel",
		} {
			f.Expect(f.get(wire.PushPath+path)).To(absent(why), path)
		}
	})
}

func TestADrainingTransmitterPushesUntilOthersCanTakeOver(t *testing.T) {
	pushStory(t, transmitter.Config{}, func(f *pushFixture) {
		viewer := f.join(everything)
		go f.shutDown()
		time.Sleep(time.Millisecond)
		late := f.join()
		f.addPiece()
		f.Expect(late.closed).To(closedWith(websocket.StatusTryAgainLater))
		f.expectPushed(1, 1)
		time.Sleep(drainDelay)
		f.Expect(viewer.closed).To(Receive())
	})
}
