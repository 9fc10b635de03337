package host_test

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/engine/viewer"
	. "github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/host/ondemand"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	testKey   = "a key of sixteen bytes or more"
	routerURL = "http://router.test"
	tick      = 10 * time.Millisecond
)

// Every test plays one title.
var (
	publish sync.Once
	title   testtitle.Title
	files   map[string][]byte
)

// request is a fetch as its server sees it.
type request struct {
	URL, path string
	routed    bool
	began     time.Duration
	age       time.Duration
}

// response is an HTTP status, or one of these.
type response int

const (
	reset    response = 0
	whole    response = 200
	nothing  response = -1
	someMore response = -2
	damaged  response = -3
)

// server says what a request gets at this moment.
type server func(request) response

func always(r response) server { return func(request) response { return r } }

// rig is the world of one Host with a modelled player, on a clock that the test moves.
type rig struct {
	*WithT
	host   *Host
	engine *mesh.Engine
	player *viewer.Viewer
	now    time.Duration

	transmitter, router server
	open                map[int]request
	requests            []request

	// site is the tracker's answer to each announce. With none, it is silent.
	site               *wire.Reply
	dialing, announced bool
	dials              []time.Duration
	told               []wire.ToTracker

	// links holds each link's offer.
	links    map[int]string
	reader   *Reader
	sent     []wire.Message
	warnings []string
	gone     error
}

func newRig(t *testing.T, edit func(*Config)) *rig {
	r := &rig{WithT: NewWithT(t), transmitter: always(whole), router: always(whole), open: map[int]request{}, links: map[int]string{}}
	publish.Do(func() { title, files = testtitle.Files(t, 60) })
	config := Config{Channel: "film", Manifest: title.Manifest, Key: testKey}
	if edit != nil {
		edit(&config)
	}
	film := titles.Of(title.Manifest, titles.Main)
	r.host, r.engine = ondemand.New(0, config, mesh.DefaultConfig(), film, r)
	r.site = &wire.Reply{Router: config.Router, IntervalMillis: 5000}
	r.reader = NewReader(title.Manifest)
	r.player = viewer.New(0, r.engine, film, nil, 0)
	return r
}

func behindRouter(c *Config) { c.Router = routerURL }

func (r *rig) wait(span time.Duration) {
	for end := r.now + span; r.now < end; r.now += tick {
		if r.dialing && r.site != nil {
			r.dialing = false
			r.host.TrackerOpened(r.now)
		}
		if r.announced && r.site != nil {
			r.announced = false
			r.host.HearTracker(r.now, wire.FromTracker{Reply: r.site})
		}
		for _, id := range slices.Sorted(maps.Keys(r.open)) {
			r.respond(id)
		}
		r.player.Drive(r.now)
		r.host.Step(r.now)
	}
}

func (r *rig) respond(id int) {
	q, open := r.open[id]
	if !open {
		return
	}
	q.age = r.now - q.began
	serve := r.transmitter
	if q.routed {
		serve = r.router
	}
	switch answer := serve(q); answer {
	case nothing:
		return
	case someMore:
		r.host.Progress(r.now, id)
		return
	case whole:
		r.host.Fetched(r.now, id, Hashed(files[q.path]))
	case damaged:
		r.host.Fetched(r.now, id, Hashed([]byte("damaged")))
	default:
		r.host.FetchFailed(r.now, id, int(answer), errors.New("it failed"))
	}
	delete(r.open, id)
}

// take counts the requests for blocks and parts since the last call.
func (r *rig) take() (direct, routed int) {
	for _, q := range r.requests {
		if !q.routed {
			direct++
		} else if q.path != ProbePath {
			routed++
		}
	}
	r.requests = nil
	return direct, routed
}

func (r *rig) signal(from wire.PeerID, kind wire.SignalKind) {
	r.host.HearTracker(r.now, wire.FromTracker{Signal: &wire.Signal{Peer: from, Kind: kind, SDP: "sdp"}})
}

func (r *rig) receive(id int, messages ...wire.Message) {
	for _, m := range messages {
		arrival, whole, err := r.reader.Read(wire.Encode(m))
		if r.Expect(err).NotTo(HaveOccurred()); whole {
			r.host.Receive(r.now, id, arrival)
		}
	}
}

func (r *rig) link(peer wire.PeerID, have wire.Have) int {
	r.signal(peer, wire.Offer)
	id := r.host.LinkTo(peer)
	r.host.LinkOpened(id)
	r.receive(id, have)
	return id
}

func (r *rig) Fetch(id int, url string, _ int) {
	path, routed := strings.CutPrefix(url, routerURL)
	path, _, _ = strings.Cut(strings.TrimPrefix(path, layout.ChannelPath("film")), "?")
	r.open[id] = request{URL: url, path: path, routed: routed, began: r.now}
	r.requests = append(r.requests, r.open[id])
}

func (r *rig) TellTracker(m wire.ToTracker) {
	r.Expect(m.Validate()).To(Succeed())
	r.told, r.announced = append(r.told, m), r.announced || m.Announce != nil
}

func (r *rig) Send(_ int, data []byte) {
	m, err := wire.Decode(data)
	r.Expect(err).NotTo(HaveOccurred())
	r.sent = append(r.sent, m)
}

func (r *rig) Abort(id int, _ bool)                              { delete(r.open, id) }
func (r *rig) OpenTracker()                                      { r.dialing, r.dials = true, append(r.dials, r.now) }
func (r *rig) CloseTracker()                                     { r.dialing, r.announced = false, false }
func (r *rig) OpenLink(id int, _ []wire.ICEServer, offer string) { r.links[id] = offer }
func (r *rig) CloseLink(id int)                                  { delete(r.links, id) }
func (r *rig) Warn(what string, _ error)                         { r.warnings = append(r.warnings, what) }
func (r *rig) Gone(cause error)                                  { r.gone = cause }
func (*rig) TakeAnswer(int, string)                              {}
func (*rig) Upload(int, wire.BlockID, engine.Hash)               {}
func (*rig) Keep(wire.BlockID, Body)                             {}
func (*rig) Evict(int)                                           {}
