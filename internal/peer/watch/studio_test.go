package watch

import (
	"context"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/engine/viewer"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/seal"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/stream/streamtest"
	"github.com/shoalvideo/shoal/internal/testtitle"
)

// studio is a Swarm with one live channel, which has been on air for longer than the delay.
type studio struct {
	*WithT
	t      *testing.T
	store  store.Store
	stream *streamtest.Stream
	swarm  *swarmtest.Swarm
}

func newStudio(t *testing.T, options streamtest.Options) *studio {
	t.Parallel()
	s := &studio{WithT: NewWithT(t), t: t, store: testtitle.NewStore(t)}
	s.SetDefaultEventuallyTimeout(swarmtest.Patience)
	s.SetDefaultEventuallyPollingInterval(100 * time.Millisecond)
	options.Backlog, options.Renditions = 9, []ladder.Rendition{{Height: 90, Rate: 50e3}, {Height: 108, Rate: 120e3}}
	s.stream = streamtest.Start(t, s.store, "news", options)
	s.swarm = swarmtest.Start(t, s.store)
	return s
}

func (s *studio) open(base string) *peer.Channel {
	channel, err := peer.Open(s.t.Context(), base+s.stream.Path(""))
	s.Expect(err).NotTo(HaveOccurred())
	s.t.Cleanup(channel.Close)
	return channel
}

// margin is how much a spectator keeps in hand, so that a busy machine alone does not stall it.
const margin = 4 * time.Second

// spectator keeps what it plays.
type spectator struct {
	*LiveViewer
	// played is guarded by the session's lock.
	played []Played
	done   chan error
}

func (s *studio) join(base string, edit func(*LiveConfig)) *spectator {
	v := &spectator{done: make(chan error, 1)}
	config := LiveConfig{Engine: live.DefaultConfig(), Patience: swarmtest.Patience, Log: swarmtest.Log(s.t)}
	config.Engine.Rescue = margin
	config.OnPlay = func(played Played) { v.played = append(v.played, played) }
	if edit != nil {
		edit(&config)
	}
	v.LiveViewer = NewLiveViewer(s.open(base), config)
	v.player.StartBuffer = margin - time.Second
	swarmtest.Background(s.t, func(ctx context.Context) error {
		v.done <- v.Play(ctx)
		return nil
	})
	return v
}

func (v *spectator) neighbours() (count int) {
	v.session.Update(func(_ time.Duration, state peer.LiveState) { count = state.Neighbours() })
	return count
}

func (v *spectator) pieces() int      { return v.Outcome().Quality.Pieces }
func (v *spectator) fromPeers() int64 { return v.Outcome().Traffic.FromPeers }

// playOn waits until a viewer has played so many more pieces.
func (s *studio) playOn(v *spectator, pieces int) {
	s.t.Helper()
	s.Eventually(v.pieces).Should(BeNumerically(">=", v.pieces()+pieces))
}

// check compares what viewers have played with what was published, and returns their report.
func (s *studio) check(viewers ...*spectator) viewer.Report {
	s.t.Helper()
	m := s.stream.Manifest
	var outcomes []viewer.Outcome
	for _, v := range viewers {
		var played []Played
		v.session.Update(func(time.Duration, peer.LiveState) { played = slices.Clone(v.played) })
		s.Expect(played).NotTo(BeEmpty())
		for i, p := range played {
			s.Expect(p.Piece).To(Equal(played[0].Piece + i))
			if late := p.At.Sub(played[max(i-1, 0)].At) - time.Second; late > 0 {
				s.t.Logf("a stall of %s before piece %d, the viewer's number %d", late, p.Piece, i+1)
			}
			sealed, err := seal.Open(m, s.stream.Seal(p.Piece))
			s.Expect(err).NotTo(HaveOccurred())
			want, blocks := map[int][]byte{}, s.stream.Blocks(p.Piece)
			for index, block := range sealed.Blocks(m) {
				want[block.Cell] = append(want[block.Cell], blocks[index]...)
			}
			s.Expect(len(p.Cells)).To(BeNumerically(">", 1), "picture and sound")
			for j, cell := range p.Cells {
				s.Expect(slices.Equal(p.Data[j], want[cell])).To(BeTrue(), "cell %d of piece %d", cell, p.Piece)
			}
		}
		outcomes = append(outcomes, v.Outcome())
	}
	return viewer.Summarize(outcomes)
}

// front is a proxy before a Swarm, at which a test can break connections.
type front struct {
	*httptest.Server

	mu      sync.Mutex
	backend string
	// broken is the prefix of the paths that fail, unless it is empty.
	broken string
	open   map[*http.Request]context.CancelFunc
}

func (s *studio) newFront() *front {
	f := &front{backend: s.swarm.URL, open: map[*http.Request]context.CancelFunc{}}
	f.Server = httptest.NewServer(f)
	s.t.Cleanup(f.Close)
	return f
}

func (f *front) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithCancel(r.Context())
	f.mu.Lock()
	backend, _ := url.Parse(f.backend)
	if f.open[r] = cancel; f.breaks(r) {
		cancel()
	}
	f.mu.Unlock()
	defer func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		cancel()
		delete(f.open, r)
	}()
	proxy := httputil.NewSingleHostReverseProxy(backend)
	proxy.ErrorHandler = func(http.ResponseWriter, *http.Request, error) { panic(http.ErrAbortHandler) }
	proxy.ServeHTTP(w, r.WithContext(ctx))
}

func (f *front) breaks(r *http.Request) bool {
	return f.broken != "" && strings.HasPrefix(r.URL.Path, f.broken)
}

// cut ends the requests below a path, and all that follow.
func (f *front) cut(prefix string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.broken = prefix
	for r, cancel := range f.open {
		if f.breaks(r) {
			cancel()
		}
	}
}

func (f *front) mend(backend string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.broken, f.backend = "", backend
}
