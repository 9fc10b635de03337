package router_test

import (
	"context"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/capacity"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/router"
	"github.com/shoalvideo/shoal/internal/router/placement"
	"github.com/shoalvideo/shoal/internal/router/plan"
	"github.com/shoalvideo/shoal/internal/standalone"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/tracker"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

// filmPieces gives a title whose parts are one piece each.
const filmPieces = 6

// region is a real Swarm and real routers on loopback. The test plays the operator.
type region struct {
	*WithT
	t       *testing.T
	url     string
	swarm   *standalone.Swarm
	store   *testtitle.Store
	film    testtitle.Title
	graph   placement.Graph
	routers []*node
	told    atomic.Pointer[plan.Mesh]
}

// node is a router at an address that outlasts it.
type node struct {
	config  router.Config
	server  *httptest.Server
	current atomic.Pointer[router.Router]
	handler atomic.Pointer[http.Handler]
	stop    func()
	// meddle, if set, sees each request first, and reports whether it has dealt with it.
	meddle atomic.Pointer[func(http.ResponseWriter, *http.Request) bool]
}

func (n *node) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if meddle := n.meddle.Load(); meddle == nil || !(*meddle)(w, r) {
		(*n.handler.Load()).ServeHTTP(w, r)
	}
}

func (n *node) on(route string, do func(http.ResponseWriter, *http.Request) bool) {
	n.meddle.Store(new(func(w http.ResponseWriter, r *http.Request) bool {
		return strings.Contains(r.URL.Path, route) && do(w, r)
	}))
}

func (n *node) stats() stats.Router { return n.current.Load().Stats() }

// newRegion starts routers named a, b and so on. They wait long for each other, unless a change says otherwise.
func newRegion(t *testing.T, graph placement.Graph, changes ...func(*router.Config)) *region {
	t.Parallel()
	g := &region{WithT: NewWithT(t), t: t, graph: graph}
	g.SetDefaultEventuallyTimeout(swarmtest.Patience)
	g.store = testtitle.NewStore(t)
	g.film = testtitle.Publish(t, g.store, "film", "one", filmPieces)
	g.told.Store(&plan.Mesh{})
	g.swarm = standalone.New(transmitter.Config{Store: g.store, Bandwidth: 1e10}, tracker.Config{
		Model:       capacity.Model{PrefetchFactor: 1, UploadUtilization: 1},
		RouterToken: swarmtest.RouterToken, Interval: 250 * time.Millisecond, Log: swarmtest.Log(t),
		Plans: func(context.Context) (plan.Mesh, error) {
			if told := g.told.Load(); told != nil {
				return *told, nil
			}
			return plan.Mesh{}, io.ErrUnexpectedEOF
		},
	})
	listener, err := httpserver.Listen(t.Context(), "127.0.0.1:0")
	g.Expect(err).NotTo(HaveOccurred())
	g.url = httpserver.URL(listener)
	swarmtest.Background(t, func(ctx context.Context) error { return g.swarm.Serve(ctx, listener) })

	// Shutdown would wait for a connection that was opened and never used.
	client := &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	for i := range graph {
		n := &node{}
		n.server = httptest.NewServer(n)
		n.config = router.Config{
			Name: string(rune('a' + i)), Upstream: g.url, URL: n.server.URL, Token: swarmtest.RouterToken, Uplink: 1e9, Client: client,
			CacheDir: t.TempDir(), CacheSize: 1 << 30, HopTimeout: 5 * time.Second, PlanInterval: 30 * time.Millisecond,
		}
		for _, change := range changes {
			change(&n.config)
		}
		t.Cleanup(n.server.Close)
		g.start(n)
		g.routers = append(g.routers, n)
	}
	return g
}

func (g *region) start(n *node) {
	r, err := router.New(n.config)
	g.Expect(err).NotTo(HaveOccurred())
	n.current.Store(r)
	n.handler.Store(new(r.Handler()))
	n.stop = swarmtest.Background(g.t, r.FollowPlans)
}

// tell gives each router its neighbours and the listed parts, and waits until all hold them.
func (g *region) tell(holders map[int][]int, changes ...func(i int, role *plan.Role)) {
	g.t.Helper()
	mesh := plan.Mesh{Titles: []plan.Title{{Channel: "film", Revision: "one"}}, Routers: map[string]plan.Member{}}
	parts := make([]plan.Parts, len(g.routers))
	for part, routers := range holders {
		for _, i := range routers {
			parts[i] = parts[i].With(part)
		}
	}
	// Roles go first, under a share that no title has. The routers' reports of it show that all know their neighbours.
	for _, shares := range [][]plan.Parts{nil, parts} {
		for i, n := range g.routers {
			member := plan.Member{Role: plan.Role{MaxHops: 4, Bandwidth: 1e11, TimeShifting: true}, Parts: []plan.Parts{1 << 31}}
			if shares != nil {
				member.Parts[0] = shares[i]
			}
			for _, j := range g.graph[i] {
				member.Neighbors = append(member.Neighbors, plan.Neighbor{Name: g.routers[j].config.Name, URL: g.routers[j].server.URL})
			}
			for _, change := range changes {
				change(i, &member.Role)
			}
			mesh.Routers[n.config.Name] = member
		}
		g.told.Store(&plan.Mesh{Titles: mesh.Titles, Routers: maps.Clone(mesh.Routers)})
		for i, n := range g.routers {
			report := func() stats.Mesh { return n.stats().Mesh }
			g.Eventually(report).Should(HaveField("Shares", mesh.For(n.config.Name).SharesID()))
			if shares != nil && shares[i] != 0 {
				g.Eventually(report).Should(HaveField("Held", []uint32{uint32(shares[i])}))
			}
		}
	}
}

// watch asks a router for one block, as a viewer does.
func (g *region) watch(n *node, piece, index int) {
	g.t.Helper()
	w := httptest.NewRecorder()
	n.ServeHTTP(w, httptest.NewRequestWithContext(g.t.Context(), http.MethodGet, g.film.BlockPath(piece, index), nil))
	if w.Body.String() != string(g.film.Blocks[piece][index]) {
		g.t.Errorf("router %s, block %d/%d: status %d and other bytes", n.config.Name, piece, index, w.Code)
	}
}

func (g *region) watchPiece(n *node, piece int) {
	var blocks sync.WaitGroup
	for index := range testtitle.BlocksPerPiece {
		blocks.Go(func() { g.watch(n, piece, index) })
	}
	blocks.Wait()
}

// fromTransmitter counts the blocks that have left the Swarm.
func (g *region) fromTransmitter() int { return int(g.swarm.Transmitter.Usage().BlockRequests) }

// hits returns a router's counts of blocks from neighbours, from peers and from the transmitter.
func (n *node) hits() [3]int64 {
	s := n.stats()
	return [3]int64{s.Mesh.NeighborHits, s.Mesh.PeerHits, s.Fetches}
}
