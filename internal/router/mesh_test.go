package router_test

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/router"
	"github.com/shoalvideo/shoal/internal/router/placement"
	"github.com/shoalvideo/shoal/internal/router/plan"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/token"
	"github.com/shoalvideo/shoal/internal/wire"
)

const perPiece = testtitle.BlocksPerPiece

func line(routers int) placement.Graph { return placement.Grid(routers, 1) }

// onDisk lists the pieces that a router's directory has whole.
func (g *region) onDisk(n *node) (pieces []int) {
	for piece, blocks := range g.film.Blocks {
		if !slices.ContainsFunc(blocks, func(block []byte) bool {
			hash := sha256.Sum256(block)
			_, err := os.Stat(filepath.Join(n.config.CacheDir, hex.EncodeToString(hash[:])+".block"))
			return err != nil
		}) {
			pieces = append(pieces, piece)
		}
	}
	return pieces
}

func TestThreeInALineHoldThePlacementAndServeEachOther(t *testing.T) {
	g := newRegion(t, line(3))
	roomy := placement.Router{Space: filmPieces, MaxHops: 4}
	holders, planned := map[int][]int{}, make([][]int, 3)
	for n, part := range placement.Place(g.graph, []placement.Router{roomy, roomy, roomy}, []placement.Title{{Sizes: slices.Repeat([]int64{1}, filmPieces)}})[0] {
		holders[n] = part.Holders
		for _, i := range part.Holders {
			planned[i] = append(planned[i], n)
		}
	}
	g.tell(holders)
	for i, n := range g.routers {
		g.Expect(g.onDisk(n)).To(Equal(planned[i]))
		g.Expect(n.stats().Requests).To(BeZero(), "pre-loading is no viewer's request")
	}

	a, preloaded := g.routers[0], g.fromTransmitter()
	for piece := range filmPieces {
		g.watchPiece(a, piece)
	}
	g.Expect(g.fromTransmitter()).To(Equal(preloaded))
	g.Expect(a.hits()).To(Equal([3]int64{int64(perPiece * (filmPieces - len(planned[0]))), 0, 0}))
	g.Expect(g.routers[2].stats().Mesh.BytesToNeighbors).To(BeNumerically(">", 0), "some parts are two hops away")
}

func TestARingIsSearchedBothWaysButNoFartherThanAllowed(t *testing.T) {
	ring := line(6)
	ring.Link(5, 0)
	g := newRegion(t, ring)
	g.tell(map[int][]int{0: {2, 5}, 1: {3}, 2: {4}}, func(i int, role *plan.Role) {
		if i == 1 {
			role.MaxHops = 2
		}
	})
	a, b := g.routers[0], g.routers[1]
	before := g.routers[2].stats().Mesh.BytesToNeighbors
	g.watchPiece(a, 0)
	g.Expect(g.routers[2].stats().Mesh.BytesToNeighbors).To(Equal(before), "the nearer holder sends")
	g.watchPiece(a, 1)
	g.watchPiece(a, 5)
	g.Expect(a.hits()).To(Equal([3]int64{2 * perPiece, 0, perPiece}))

	g.watchPiece(b, 2)
	g.Expect(b.hits()).To(Equal([3]int64{0, 0, perPiece}), "the holder is three hops away")
}

func TestABadNeighbourCostsOneTry(t *testing.T) {
	hang := func(_ http.ResponseWriter, r *http.Request) bool {
		<-r.Context().Done()
		return true
	}
	for name, c := range map[string]struct {
		route string
		// hop is short only where the test must wait it out. A busy machine may then fail the neighbour sooner.
		hop   time.Duration
		fault func(http.ResponseWriter, *http.Request) bool
	}{
		"dead":            {"/mesh/", time.Minute, func(http.ResponseWriter, *http.Request) bool { panic(http.ErrAbortHandler) }},
		"hanging":         {"/mesh/", 30 * time.Millisecond, hang},
		"hanging to send": {"/transfer", 30 * time.Millisecond, hang},
		"sending garbage": {"/transfer", time.Minute, func(w http.ResponseWriter, _ *http.Request) bool {
			_, _ = w.Write(make([]byte, testtitle.BlockSize))
			return true
		}},
	} {
		t.Run(name, func(t *testing.T) {
			g := newRegion(t, line(2), func(config *router.Config) { config.HopTimeout = c.hop })
			g.tell(map[int][]int{0: {1}})
			a, b := g.routers[0], g.routers[1]
			// On a busy machine a probe may fail and the next succeed, which would earn the neighbour another try.
			g.Eventually(a.stats).Should(HaveField("Mesh.Unreachable", BeEmpty()))
			a.stop()
			var first, tries atomic.Int32
			b.on(c.route, func(w http.ResponseWriter, r *http.Request) bool {
				if body, _ := io.ReadAll(r.Body); regexp.MustCompile(`"index":[^0]`).Match(body) {
					tries.Add(1)
				} else {
					first.Add(1)
				}
				return c.fault(w, r)
			})
			for index := range perPiece {
				g.watch(a, 0, index)
			}
			g.Expect(a.hits()).To(Equal([3]int64{0, 0, perPiece}))
			g.Expect(tries.Load()).To(BeZero(), "it is asked for no block but the first")
			if c.hop == time.Minute {
				g.Expect(first.Load()).NotTo(BeZero())
			}
		})
	}
}

func TestADeadNeighbourIsReportedAndUsedAgainWhenItReturns(t *testing.T) {
	g := newRegion(t, line(2))
	g.tell(map[int][]int{0: {1}})
	a, b := g.routers[0], g.routers[1]
	b.on("/", func(http.ResponseWriter, *http.Request) bool { panic(http.ErrAbortHandler) })
	g.watch(a, 0, 0)
	g.Eventually(a.stats).Should(HaveField("Mesh.Unreachable", []string{"b"}))
	b.meddle.Store(nil)
	g.Eventually(a.stats).Should(HaveField("Mesh.Unreachable", BeEmpty()))
	g.watch(a, 0, 1)
	g.Expect(a.hits()).To(Equal([3]int64{1, 0, 1}))
}

func TestANeighbourWithNoBandwidthLeftIsPassedOver(t *testing.T) {
	g := newRegion(t, line(2))
	// One block books the link for nine seconds.
	g.tell(map[int][]int{0: {1}}, func(_ int, role *plan.Role) { role.Bandwidth = 8 * testtitle.BlockSize / 9 })
	g.watch(g.routers[0], 0, 0)
	g.watch(g.routers[0], 0, 2)
	g.Expect(g.routers[0].hits()).To(Equal([3]int64{1, 0, 1}))
}

func TestTimeShiftingMergesRequestsThatPassThrough(t *testing.T) {
	for name, shifting := range map[string]bool{"on": true, "off": false} {
		t.Run(name, func(t *testing.T) {
			// The holder a, and the askers c and d, all hang off b.
			star := append(line(3), nil)
			star.Link(1, 3)
			g := newRegion(t, star)
			g.tell(map[int][]int{0: {0}}, func(_ int, role *plan.Role) { role.TimeShifting = shifting })
			var atHolder, atMiddle atomic.Int32
			release := make(chan struct{})
			g.routers[0].on("/transfer", func(http.ResponseWriter, *http.Request) bool { atHolder.Add(1); <-release; return false })
			g.routers[1].on("/transfer", func(http.ResponseWriter, *http.Request) bool { atMiddle.Add(1); return false })

			var viewers sync.WaitGroup
			viewers.Go(func() { g.watch(g.routers[2], 0, 0) })
			g.Eventually(atHolder.Load).Should(BeEquivalentTo(1))
			viewers.Go(func() { g.watch(g.routers[3], 0, 0) })
			g.Eventually(atMiddle.Load).Should(BeEquivalentTo(2))
			if !shifting {
				g.Eventually(atHolder.Load).Should(BeEquivalentTo(2))
			}
			close(release)
			viewers.Wait()
			g.Expect(atHolder.Load()).To(Equal(map[bool]int32{true: 1, false: 2}[shifting]))
			g.Expect(g.routers[3].hits()).To(Equal([3]int64{1, 0, 0}))
		})
	}
}

func TestABroadcastLeavesTheSwarmOnceAndCrossesEachLinkOnce(t *testing.T) {
	g := newRegion(t, line(5))
	feeds, everyone := g.graph.Flood(func(int) bool { return true }), []int{0, 1, 2, 3, 4}
	g.tell(map[int][]int{0: everyone, 1: everyone}, func(i int, role *plan.Role) {
		if role.Broadcast = 2; feeds[i] >= 0 {
			role.Feed = g.routers[feeds[i]].config.Name
		}
	})
	g.Expect(g.fromTransmitter()).To(Equal(2 * perPiece))
	copied := g.swarm.Transmitter.Usage().BlockBytes
	for i, n := range g.routers {
		if s := n.stats().Mesh; feeds[i] < 0 {
			g.Expect([]int64{s.BytesPreloaded, s.BytesFromNeighbors}).To(Equal([]int64{copied, 0}))
		} else {
			g.Expect([]int64{s.BytesPreloaded, s.BytesFromNeighbors}).To(Equal([]int64{0, copied}))
		}
	}
}

func TestABroadcastDoesWithoutADeadFeed(t *testing.T) {
	g := newRegion(t, line(2))
	g.routers[1].on("/mesh/", func(http.ResponseWriter, *http.Request) bool { panic(http.ErrAbortHandler) })
	g.tell(map[int][]int{0: {0}}, func(i int, role *plan.Role) { role.Broadcast, role.Feed = 1, []string{"b", ""}[i] })
	g.Expect(g.onDisk(g.routers[0])).To(Equal([]int{0}))
}

func TestABroadcastDoesNotWaitForAFeedThatThePlanHasReplaced(t *testing.T) {
	g := newRegion(t, line(2))
	var asked sync.WaitGroup
	asked.Add(len(g.routers))
	for _, n := range g.routers {
		first := sync.OnceFunc(asked.Done)
		n.on("/broadcast", func(http.ResponseWriter, *http.Request) bool { first(); asked.Wait(); return false })
	}
	tell := func(feeds ...string) {
		members := map[string]plan.Member{}
		for i, n := range g.routers {
			other := g.routers[1-i].config
			members[n.config.Name] = plan.Member{Parts: []plan.Parts{1}, Role: plan.Role{
				Neighbors: []plan.Neighbor{{Name: other.Name, URL: other.URL}}, Bandwidth: 1e11, Broadcast: 1, Feed: feeds[i],
			}}
		}
		g.told.Store(&plan.Mesh{Titles: []plan.Title{{Channel: "film", Revision: "one"}}, Routers: members})
	}
	// Routers hear of a new source at different times, and may be each other's feed meanwhile.
	tell("b", "a")
	asked.Wait()
	tell("b", "")
	for _, n := range g.routers {
		g.Eventually(n.stats, "20s").Should(HaveField("Mesh.Held", []uint32{1}), "the feed is given 30 s")
	}
}

func TestReplicasOutlastTrafficAndARestartButNotThePlan(t *testing.T) {
	g := newRegion(t, line(1), func(c *router.Config) { c.CacheSize = 400_000 })
	a := g.routers[0]
	turnOver := func() {
		for piece := 2; piece < filmPieces; piece++ {
			g.watchPiece(a, piece)
		}
	}
	g.tell(map[int][]int{0: {0}})
	turnOver()
	g.Expect(g.onDisk(a)).To(ContainElement(0))

	a.stop()
	g.told.Store(nil)
	before := g.fromTransmitter()
	g.start(a)
	g.Eventually(a.stats).Should(HaveField("Mesh.Held", []uint32{1}))
	g.Expect(g.fromTransmitter()).To(Equal(before))
	turnOver()
	g.Expect(g.onDisk(a)).To(ContainElement(0))

	g.tell(map[int][]int{1: {0}})
	turnOver()
	g.Expect(g.onDisk(a)).To(And(ContainElement(1), Not(ContainElement(0))))
}

func TestAShareThatDoesNotFitIsReported(t *testing.T) {
	g := newRegion(t, line(1), func(c *router.Config) { c.CacheSize = 400_000 })
	g.told.Store(&plan.Mesh{Titles: []plan.Title{{Channel: "film", Revision: "one"}}, Routers: map[string]plan.Member{"a": {Parts: []plan.Parts{0b111}}}})
	g.Eventually(g.routers[0].stats).Should(And(
		HaveField("Mesh.Held", []uint32{0b11}), HaveField("Mesh.Problem", "part 3 of film: the cache has no room for it")))
}

func TestARouterBorrowsFromItsSitesViewers(t *testing.T) {
	g := newRegion(t, line(2))
	a, b := g.routers[0], g.routers[1]
	a.stop()
	a.config.Subnets = []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}
	g.start(a)
	swarmtest.Background(t, func(ctx context.Context) error { a.current.Load().Report(ctx); return nil })
	g.Eventually(g.swarm.Tracker.Stats).Should(HaveField("Routers", HaveLen(1)))

	// A viewer who has the film's start stays on, and the router then loses its cache.
	channel, err := peer.Open(t.Context(), g.url+g.film.Path(""))
	g.Expect(err).NotTo(HaveOccurred())
	t.Cleanup(channel.Close)
	config := mesh.DefaultConfig()
	config.Uplink = 1e9
	viewer := peer.NewSession(channel, peer.Config{Title: titles.Of(channel.Manifest, titles.Main), Engine: config, Log: swarmtest.Log(t)})
	swarmtest.Background(t, viewer.Run)
	g.Eventually(func() (held bool) {
		viewer.Update(func(_ time.Duration, state peer.State) {
			held = !slices.ContainsFunc([]int{1, 2}, func(piece int) bool {
				_, ok := state.Read(wire.BlockID{Piece: piece}, sha256.Sum256(g.film.Blocks[piece][0]))
				return !ok
			})
		})
		return held
	}).Should(BeTrue())
	a.stop()
	a.config.CacheDir = t.TempDir()
	g.start(a)
	g.tell(nil, func(_ int, role *plan.Role) { role.ClientCaching = true })

	g.watch(a, 0, 0)
	g.Eventually(func() bool {
		return a.current.Load().AtClient("film", "one", 1) && a.current.Load().AtClient("film", "one", 2)
	}).Should(BeTrue())
	borrowed := a.stats().Mesh.PeerHits
	g.watch(a, 1, 0)
	g.Expect(a.stats().Mesh.PeerHits).To(Equal(borrowed + 1))
	g.watch(b, 2, 0)
	g.Expect(b.hits()).To(Equal([3]int64{1, 0, 0}), "a neighbour's request reaches the viewer too")
	g.Eventually(g.swarm.Tracker.Stats).Should(HaveField("Viewers", 1))
}

func TestOnlyNeighboursMayAskAndOnlyWithinTheLimits(t *testing.T) {
	g := newRegion(t, line(2))
	g.tell(map[int][]int{0: {0}})
	post := func(path, bearer, body string) *httptest.ResponseRecorder {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, "/mesh/v1/"+path, strings.NewReader(body))
		token.Attach(r, bearer)
		g.routers[0].ServeHTTP(w, r)
		return w
	}
	good := token.ForRouter(swarmtest.RouterToken, "a")
	for _, path := range []string{"seek", "transfer", "broadcast", "probe"} {
		for _, bearer := range []string{"", token.ForRouter(swarmtest.RouterToken, "b"), token.ForRouter("", "a")} {
			g.Expect(post(path, bearer, "{}")).To(HaveHTTPStatus(http.StatusUnauthorized))
		}
		g.Expect(post(path, good, "[")).To(HaveHTTPStatus(http.StatusBadRequest))
	}
	for _, body := range []string{`{"ttl":15,"block":{"size":1}}`, `{"ttl":1,"block":{"size":2000000}}`, `{"from":"` + strings.Repeat("a", 1<<14) + `"}`} {
		g.Expect(post("seek", good, body)).To(HaveHTTPStatus(http.StatusBadRequest))
	}
	g.Expect(post("transfer", good, `{"id":1,"path":["a"],"block":{"size":1}}`)).To(HaveHTTPStatus(http.StatusGone), "nothing was reserved")
	for _, place := range []string{`"piece":6`, `"index":4`} {
		g.Expect(post("broadcast", good, `{"channel":"film","revision":"one","size":1,`+place+`}`)).To(HaveHTTPStatus(http.StatusGone))
	}
	for path, status := range map[string]int{plan.Path("a"): http.StatusUnauthorized, stats.SwarmPath: http.StatusOK} {
		w := httptest.NewRecorder()
		g.swarm.Tracker.Handler().ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil))
		g.Expect(w).To(HaveHTTPStatus(status))
	}
}
