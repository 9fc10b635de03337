package livehost_test

import (
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/host/livehost"
	"github.com/shoalvideo/shoal/internal/host/livehost/livetest"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/onair"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	testKey   = "a key of sixteen bytes or more"
	routerURL = "http://router.test"
	tick      = 50 * time.Millisecond
	hold      = 3 * time.Second
)

type request struct {
	url   string
	began time.Duration
}

// rig is the world of one live host with a modelled player, on a clock that the test moves.
type rig struct {
	*WithT
	host   *host.Host
	engine *live.Engine
	player *live.Player
	now    time.Duration

	// stoppedAt, unless it is 0, is when the ingest died. missing has the paths that are answered with 404.
	stoppedAt time.Duration
	missing   func(path string) bool
	open      map[int]request
	urls      []string

	// reply is the tracker's. With none, its socket does not open.
	reply              *wire.Reply
	dialing, announced bool
	told               []wire.ToTracker

	// links has each link's offer, or its socket's path.
	links    map[int]string
	lastLink int
	answers  map[int]string
	sent     map[int][]wire.Message
	kept     map[int]bool
	warnings []string
	gone     error
}

func newRig(t *testing.T, edit func(*host.Config)) *rig {
	t.Parallel()
	return startRig(t, edit)
}

func startRig(t *testing.T, edit func(*host.Config)) *rig {
	r := &rig{
		WithT: NewWithT(t), missing: func(string) bool { return false },
		open: map[int]request{}, links: map[int]string{}, answers: map[int]string{}, sent: map[int][]wire.Message{}, kept: map[int]bool{},
	}
	config := host.Config{Channel: "news", Manifest: livetest.Manifest(), Key: testKey}
	if edit != nil {
		edit(&config)
	}
	r.host, r.engine = livehost.New(0, config, live.DefaultConfig(), onair.Stream(config.Manifest, titles.Main), r)
	r.player, r.reply = live.NewPlayer(0, r.engine), &wire.Reply{Router: config.Router, IntervalMillis: 5000}
	return r
}

func (r *rig) wait(span time.Duration) {
	for end := r.now + span; r.now < end; r.now += tick {
		if r.dialing && r.reply != nil {
			r.dialing = false
			r.host.TrackerOpened(r.now)
		}
		if r.announced && r.reply != nil {
			r.announced = false
			r.host.HearTracker(r.now, wire.FromTracker{Reply: r.reply})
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
	path, _, _ := strings.Cut(strings.TrimPrefix(q.url, routerURL+layout.ChannelPath("news")), "?")
	body, held := r.find(path)
	if !open || held && r.now-q.began < hold {
		return
	}
	if delete(r.open, id); body == nil || r.missing(path) {
		r.host.FetchFailed(r.now, id, 404, errors.New("not found"))
	} else {
		r.host.Fetched(r.now, id, host.Hashed(body))
	}
}

func (r *rig) find(path string) (body []byte, held bool) {
	head := livetest.Head(r.now, 0)
	if r.stoppedAt > 0 {
		now := head.Now
		head = livetest.Head(r.stoppedAt, 0)
		head.Now = now
	}
	if path == layout.Head("one") {
		body, _ = json.Marshal(head)
		return body, false
	}
	for piece := head.Next - 1; piece >= head.First; piece-- {
		if path == layout.Seal("one", piece) {
			return livetest.Seal(piece), false
		}
		for cell := range livetest.Sound + 1 {
			if path == layout.Block("one", piece, cell) {
				return livetest.Cell(piece, cell), false
			}
		}
	}
	return nil, path == layout.Seal("one", head.Next)
}

func (r *rig) outcome() live.Outcome { return r.player.Outcome(r.now) }

func (r *rig) signal(from wire.PeerID, kind wire.SignalKind, sdp string) {
	r.host.HearTracker(r.now, wire.FromTracker{Signal: &wire.Signal{Peer: from, Kind: kind, SDP: sdp}})
}

// link opens one that a peer offers through the tracker.
func (r *rig) link(peer wire.PeerID) int {
	r.signal(peer, wire.Offer, "offer")
	id := r.lastLink
	r.host.LinkOpened(id)
	r.receive(id, wire.Subscription{Step: wire.Subscribe})
	return id
}

func (r *rig) receive(id int, m wire.Message) {
	arrival, _, err := host.NewReader(livetest.Manifest()).Read(wire.Encode(m))
	r.Expect(err).NotTo(HaveOccurred())
	r.host.Receive(r.now, id, arrival)
	r.wait(tick)
}

func (r *rig) signals() (signals []wire.Signal) {
	for _, m := range r.told {
		if m.Signal != nil {
			signals = append(signals, *m.Signal)
		}
	}
	return signals
}

func (r *rig) Fetch(id int, url string, _ int) {
	r.open[id], r.urls = request{url, r.now}, append(r.urls, url)
}

func (r *rig) TellTracker(m wire.ToTracker) {
	r.Expect(m.Validate()).To(Succeed())
	r.told, r.announced = append(r.told, m), r.announced || m.Announce != nil
}

func (r *rig) Send(id int, data []byte) {
	m, err := wire.Decode(data)
	r.Expect(err).NotTo(HaveOccurred())
	r.sent[id] = append(r.sent[id], m)
}

func (r *rig) OpenLink(id int, _ []wire.ICEServer, offer string) { r.links[id], r.lastLink = offer, id }
func (r *rig) OpenSocket(id int, path string)                    { r.links[id] = path }
func (r *rig) TakeAnswer(id int, sdp string)                     { r.answers[id] = sdp }
func (r *rig) CloseLink(id int)                                  { delete(r.links, id) }
func (r *rig) Abort(id int, _ bool)                              { delete(r.open, id) }
func (r *rig) OpenTracker()                                      { r.dialing = true }
func (r *rig) CloseTracker()                                     { r.dialing, r.announced = false, false }
func (r *rig) Keep(id wire.BlockID, _ host.Body)                 { r.kept[id.Piece] = true }
func (r *rig) Evict(piece int)                                   { delete(r.kept, piece) }
func (r *rig) Warn(what string, _ error)                         { r.warnings = append(r.warnings, what) }
func (r *rig) Gone(cause error)                                  { r.gone = cause }
func (*rig) Upload(int, wire.BlockID, engine.Hash)               {}
