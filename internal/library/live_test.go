package library_test

import (
	"context"
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/library"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/memcache"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/seal"
	"github.com/shoalvideo/shoal/internal/store"
)

const (
	revision = "one"
	// window is how many pieces the stream keeps, and backlog how many it has at the start.
	window, backlog = 20, 40
	// seenWithin is how soon a piece that comes on time is seen.
	seenWithin = 100 * time.Millisecond
	hold       = 3 * time.Second
)

var (
	key     = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	errDown = errors.New("the store is down")
)

// air is a live stream of one cell, whose pieces a test adds at times of its choosing.
type air struct {
	*WithT
	ctx      context.Context
	manifest *manifest.Manifest

	mu      sync.Mutex
	head    manifest.Head
	objects map[string][]byte
	reads   int
	// trouble, if set, answers in place of the store.
	trouble func(context.Context) error
}

// story runs on a clock that moves only when everything waits. It fails if a goroutine is left.
func story(t *testing.T, tell func(a *air, title *library.Title)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		a := &air{WithT: NewWithT(t), ctx: t.Context(), objects: map[string][]byte{}, manifest: &manifest.Manifest{
			Version: manifest.LiveVersion, Revision: revision, Codec: manifest.CodecH264, PieceDuration: 1, BlockSize: 100,
			Tracks: []manifest.Track{{ID: "v", Kind: manifest.Video, Codecs: "avc1.64001e", Init: []byte("init"), Width: 16, Height: 9}},
			Cells:  []manifest.Cell{{Track: "v", Rate: 8, PeakRate: 8}},
			Live:   &manifest.Live{PublicKey: key[ed25519.SeedSize:]},
		}}
		a.head = manifest.Head{Version: manifest.Version, State: manifest.OnAir, Next: backlog - window}
		a.put(layout.Current, a.encode(a.manifest))
		a.add(window)
		tell(a, a.open(library.New, a.read))
		time.Sleep(time.Minute) // Reads that nobody waits for come to an end.
	})
}

func (a *air) open(newLibrary func(library.Reader, *memcache.Cache, time.Duration) *library.Library, read library.Reader) *library.Title {
	title, err := newLibrary(read, memcache.New(1<<20), time.Second).Current(a.ctx, "news")
	a.Expect(err).NotTo(HaveOccurred())
	return title
}

func (a *air) encode(document any) []byte {
	data, err := json.Marshal(document)
	a.Expect(err).NotTo(HaveOccurred())
	return data
}

func (a *air) change(do func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	do()
}

func (a *air) put(path string, data []byte) { a.change(func() { a.objects[path] = data }) }

func (a *air) sign(with ed25519.PrivateKey, piece int) []byte {
	cell := manifest.Describe([]byte(strconv.Itoa(piece)), a.manifest.BlockSize)
	data, err := seal.Sign(with, a.manifest, seal.Piece{Number: piece, Cells: []manifest.CellData{cell}, KeyFrames: []int{0}})
	a.Expect(err).NotTo(HaveOccurred())
	return data
}

func (a *air) add(pieces int) {
	a.change(func() {
		for range pieces {
			a.objects[layout.Media(revision, "v", a.head.Next)] = []byte(strconv.Itoa(a.head.Next))
			a.objects[layout.Seal(revision, a.head.Next)] = a.sign(key, a.head.Next)
			a.head.Next++
		}
		a.head.First = a.head.Next - window
	})
}

func (a *air) read(ctx context.Context, _, path string) ([]byte, error) {
	a.mu.Lock()
	a.reads++
	data, trouble := a.objects[path], a.trouble
	if path == layout.Head(revision) {
		data = a.encode(a.head)
	}
	a.mu.Unlock()
	if trouble != nil {
		return nil, trouble(ctx)
	}
	if data == nil {
		return nil, store.ErrNotFound
	}
	return data, nil
}

// cost returns the reads and the time that something takes.
func (a *air) cost(do func()) (reads int, took time.Duration) {
	began := time.Now()
	a.change(func() { a.reads = 0 })
	do()
	synctest.Wait()
	a.change(func() { reads = a.reads })
	return reads, time.Since(began)
}

func (a *air) seal(title *library.Title, piece int) error {
	_, err := title.Seal(a.ctx, piece)
	return err
}

func TestNewPiecesAreSeenSoonAtACostThatIgnoresTheAudience(t *testing.T) {
	story(t, func(a *air, title *library.Title) {
		const pieces, jitter = 20, 40 * time.Millisecond
		began, next := time.Now(), backlog
		for _, viewers := range []int{1, 50} {
			reads, _ := a.cost(func() {
				for range pieces {
					var crowd sync.WaitGroup
					for range viewers {
						crowd.Go(func() { a.Expect(a.seal(title, next)).To(Succeed()) })
					}
					time.Sleep(time.Until(began.Add(time.Duration(next-backlog+1)*time.Second + time.Duration(next%3)*jitter)))
					added := time.Now()
					a.add(1)
					crowd.Wait()
					a.Expect(time.Since(added)).To(BeNumerically("<=", seenWithin), "piece %d", next)
					next++
				}
			})
			a.Expect(reads).To(BeNumerically("<=", 8*pieces), "%d viewers", viewers)
		}
		reads, _ := a.cost(func() { time.Sleep(time.Minute) })
		a.Expect(reads).To(BeZero())
	})
}

func TestWhatIsRefusedCostsNothing(t *testing.T) {
	story(t, func(a *air, title *library.Title) {
		a.Expect(title.Head(a.ctx)).To(HaveField("Now", time.Now().UnixMilli()))
		reads, took := a.cost(func() {
			a.Expect(a.seal(title, 0)).To(MatchError(library.ErrExpired))
			a.Expect(a.seal(title, manifest.MaxLivePiece)).To(MatchError(library.ErrEarly))
		})
		a.Expect(reads).To(BeZero())
		a.Expect(took).To(BeZero())

		reads, took = a.cost(func() {
			var crowd sync.WaitGroup
			for ahead := 2; ahead < 50; ahead++ {
				crowd.Go(func() { a.Expect(a.seal(title, backlog+ahead)).To(MatchError(library.ErrEarly)) })
			}
			crowd.Wait()
		})
		a.Expect(reads).To(BeNumerically("<=", 1))
		a.Expect(took).To(BeNumerically("<=", seenWithin))
	})
}

func TestARequestIsHeldAndItsRefusalNotKept(t *testing.T) {
	story(t, func(a *air, title *library.Title) {
		// An ingest that died before it wrote the head left this.
		a.put(layout.Seal(revision, backlog), a.sign(key, backlog))
		for _, piece := range []int{backlog, backlog + 1} {
			_, took := a.cost(func() { a.Expect(a.seal(title, piece)).To(MatchError(library.ErrEarly)) })
			a.Expect(took).To(Equal(hold))
		}
		reads, _ := a.cost(func() { a.Expect(a.seal(title, backlog)).NotTo(Succeed()) })
		a.Expect(reads).To(BeNumerically("<=", 13), "with the ingest down")
		a.add(1)
		a.Expect(title.Media(a.ctx, "v", backlog)).To(BeEquivalentTo(strconv.Itoa(backlog)))
	})
}

func TestAServerThatIsBehindHasWhatAnotherAnnounced(t *testing.T) {
	story(t, func(a *air, title *library.Title) {
		next := backlog
		for _, burst := range []int{1, 2, 3, 30} {
			a.Expect(title.Head(a.ctx)).To(HaveField("Next", next))
			time.Sleep(time.Millisecond)
			a.add(burst)
			next += burst
			a.Expect(a.seal(title, next-1)).To(Succeed())
		}
		time.Sleep(200 * time.Second)
		a.add(200)
		a.Expect(a.seal(title, next+199)).To(Succeed())
		a.Expect(a.seal(title, next+200-window-5)).To(Succeed(), "for a viewer whose playlist is a little old")
	})
}

func TestTheLastHeadOutlivesTheStore(t *testing.T) {
	for name, trouble := range map[string]func(context.Context) error{
		"that fails": func(context.Context) error { return errDown },
		"that hangs": func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() },
	} {
		t.Run(name, func(t *testing.T) {
			story(t, func(a *air, title *library.Title) {
				a.Expect(a.seal(title, backlog-1)).To(Succeed())
				a.change(func() { a.trouble = trouble })
				for range 8 {
					time.Sleep(time.Second)
					_, took := a.cost(func() { a.Expect(title.Head(a.ctx)).To(HaveField("Next", backlog)) })
					a.Expect(took).To(BeNumerically("<", time.Second))
					a.Expect(a.seal(title, backlog-1)).To(Succeed())
				}
				a.Expect(a.seal(title, backlog)).To(And(HaveOccurred(), Not(MatchError(store.ErrNotFound))), "it may well exist")

				a.change(func() { a.trouble = nil })
				a.add(1)
				a.Eventually(func() error { return a.seal(title, backlog) }, 10*time.Second).Should(Succeed())
			})
		})
	}
}

func TestTheEndOfAStream(t *testing.T) {
	story(t, func(a *air, title *library.Title) {
		time.AfterFunc(time.Second, func() { a.change(func() { a.head.State = manifest.Ended }) })
		_, took := a.cost(func() { a.Expect(a.seal(title, backlog)).To(MatchError(library.ErrEnded)) })
		a.Expect(took).To(BeNumerically("<", hold))
		a.Expect(a.seal(title, backlog-1)).To(Succeed())

		a.change(func() { a.trouble = func(context.Context) error { return store.ErrNotFound } })
		time.Sleep(5 * time.Second)
		a.Expect(title.Head(a.ctx)).Error().To(MatchError(store.ErrNotFound))
		a.Expect(a.seal(title, backlog-1)).To(MatchError(store.ErrNotFound))
	})
}

func TestNothingIsServedThatTheIngestDidNotSign(t *testing.T) {
	story(t, func(a *air, title *library.Title) {
		a.put(layout.Seal(revision, 30), a.sign(ed25519.NewKeyFromSeed([]byte("another seed of thirty-two bytes")), 30))
		a.put(layout.Seal(revision, 31), a.sign(key, 32))
		a.put(layout.Media(revision, "v", 32), []byte("33"))
		for _, piece := range []int{30, 31, 32} {
			a.Expect(title.Media(a.ctx, "v", piece)).Error().To(MatchError(respond.ErrDamaged), "piece %d", piece)
		}
	})
}

func TestARelayLeavesTheWaitingToItsUpstreamAndKeepsItsClock(t *testing.T) {
	story(t, func(a *air, upstream *library.Title) {
		const skew = time.Hour
		var heads int
		relay := a.open(library.NewRelay, func(ctx context.Context, channel, path string) ([]byte, error) {
			switch path {
			case layout.Head(revision):
				heads++
				head, err := upstream.Head(ctx)
				head.Now += skew.Milliseconds()
				return a.encode(head), err
			case layout.Seal(revision, backlog):
				if _, err := upstream.Seal(ctx, backlog); err != nil {
					return nil, err
				}
			}
			return a.read(ctx, channel, path)
		})
		time.AfterFunc(2*time.Second, func() { a.add(1) })
		_, took := a.cost(func() { a.Expect(a.seal(relay, backlog)).To(Succeed()) })
		a.Expect(took).To(BeNumerically("~", 2*time.Second, seenWithin))
		a.Expect(heads).To(Equal(1))
		a.Expect(relay.Head(a.ctx)).To(And(HaveField("Next", backlog+1), HaveField("Now", time.Now().Add(skew).UnixMilli())))

		a.change(func() { a.head.Next-- })
		time.Sleep(time.Second)
		a.Expect(relay.Head(a.ctx)).To(HaveField("Next", backlog+1), "a head never goes back")
	})
}
