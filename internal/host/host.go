// Package host is what stands between the engine and the network in every real peer: the
// conversation with the tracker, the making of links, and the choice between a router and the
// transmitters. It is pure. A browser and a native process each give it events and a World.
// The packages below this one join it to the engine of a delivery mode.
package host

import (
	"crypto/sha256"
	"math/rand/v2"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/wire"
)

// longestStep is more than a driver that is running leaves between two steps.
const longestStep = 600 * time.Millisecond

// World does a Host's I/O. No method may wait or call the Host: outcomes come back later, as the
// events named here. Those for a fetch or link that has ended are ignored.
type World interface {
	// Fetch gets at most limit bytes from a URL, which may be relative to the channel.
	// It leads to any number of Progress, then Fetched or FetchFailed.
	Fetch(id int, url string, limit int)
	// Abort ends a fetch, unless it has ended. If that hung, other connections to its server are suspect too.
	Abort(id int, hung bool)

	// OpenTracker leads to TrackerOpened and any number of HearTracker, then TrackerClosed.
	OpenTracker()
	TellTracker(wire.ToTracker)
	// CloseTracker ends that connection, and its events with it.
	CloseTracker()

	// OpenLink answers an offer or, with none, makes one. It leads to LinkDescribed, LinkOpened
	// and any number of Receive, and at any point to LinkClosed or LinkRejected.
	OpenLink(id int, servers []wire.ICEServer, offer string)
	TakeAnswer(id int, sdp string)
	Send(id int, message []byte)
	// Upload sends a block at the uplink's pace, and leads to Uploaded. A link has one at a time.
	Upload(id int, block wire.BlockID, hash engine.Hash)
	CloseLink(id int)

	Keep(block wire.BlockID, body Body)
	Evict(piece int)

	// Warn tells of a fault that the peer works around.
	Warn(what string, cause error)
	// Gone says that the transmitters no longer have the revision. The peer can do no more.
	Gone(cause error)
}

// Body is bytes from the network, with their hash.
type Body struct {
	Data []byte
	Hash engine.Hash
}

// Hashed takes the time that hashing does, so a peer with threads calls it outside its lock.
func Hashed(data []byte) Body { return Body{data, sha256.Sum256(data)} }

// Config sets up a Host.
type Config struct {
	Channel  string
	Manifest *manifest.Manifest
	// Key is the peer's secret.
	Key string
	// Private makes a viewer who is counted, but meets no other peer.
	Private bool
	// Router is from wire.Site, and stands until the tracker's first reply.
	// RouterDown is set if it has already failed to answer.
	Router     string
	RouterDown bool
	// Secure is set if the Swarm is reached over HTTPS. Hashes then never come over plain HTTP.
	Secure bool
	// Peers may be dialled before the tracker has answered, with ICEServers.
	Peers      []wire.PeerID
	ICEServers []wire.ICEServer
	// AfterTracker keeps the engine still until the tracker has answered or failed, as a measure of what not waiting saves.
	AfterTracker bool
}

// Host is one peer in the swarm of one revision. It is not safe for concurrent use.
// Its driver follows any number of events with a Step.
type Host struct {
	engine    Engine
	mode      Mode
	config    Config
	world     World
	self      wire.PeerID
	random    *rand.Rand
	lastID    int
	stepped   time.Duration
	situation Situation
	// later holds what must wait until the engine's actions have been gone through.
	later []func(now time.Duration)

	servers servers
	router  router
	tracker tracker
	links   links
}

// New returns a Host, which does nothing until its first Step.
func New(now time.Duration, config Config, world World, e Engine, mode Mode) *Host {
	self := wire.IDOf(config.Key)
	h := &Host{
		engine: e, mode: mode, stepped: now, config: config, world: world, self: self, random: rand.New(rand.NewPCG(uint64(self), 1)),
		servers: servers{patience: leastPatience},
		tracker: tracker{iceServers: config.ICEServers, site: config.Router},
		links:   links{byID: map[int]*link{}, byPeer: map[wire.PeerID]*link{}},
	}
	h.setRouter(config.Router)
	h.router.down = config.RouterDown
	h.situation = h.situate()
	mode.Situate(now, h.situation)
	if len(config.Peers) > 0 && h.shares() {
		e.Introduce(config.Peers, 0)
	}
	return h
}

func (h *Host) situate() Situation { return Situation{Routed: h.router.url != "", Alone: !h.shares()} }

// Step does what is due, and returns how long the next may wait.
func (h *Host) Step(now time.Duration) time.Duration {
	if absence := now - h.stepped - longestStep; absence > 0 {
		h.excuse(now, absence)
	}
	h.stepped = now
	h.tendTracker(now)
	if t := &h.tracker; h.config.AfterTracker && !t.replied && t.problem == nil {
		return min(longestStep, t.next()-now)
	}
	h.expireFetches(now)
	h.sendDescriptions(now)
	for h.carryOut(now); len(h.later) > 0; h.carryOut(now) {
		next := h.later[0]
		h.later = h.later[1:]
		next(now)
	}
	h.startFetches(now)
	h.tendRouter(now)
	return min(h.engine.Pause(now), h.tracker.next()-now)
}

// excuse holds no server to account for time in which the peer itself did not run: its answer may be waiting to be read.
func (h *Host) excuse(now, absence time.Duration) {
	moments := []*time.Duration{&h.router.heard, &h.router.probedAt}
	for _, f := range h.servers.open {
		moments = append(moments, &f.started, &f.heard)
	}
	for _, moment := range moments {
		*moment = min(*moment+absence, now)
	}
}

// carryOut calls nothing that makes the engine act, which would overwrite the list.
func (h *Host) carryOut(now time.Duration) {
	if situation := h.situate(); situation != h.situation {
		h.situation = situation
		h.mode.Situate(now, situation)
	}
	for _, action := range h.engine.Step(now) {
		switch a := action.(type) {
		case engine.Fetch:
			h.servers.waiting = append(h.servers.waiting, &fetch{action: a, block: h.block(a.Block), asked: now})
		case engine.Abort:
			h.abort(a.Block)
		case engine.Dial:
			h.dial(a.Peer)
		case engine.Drop:
			h.drop(a.Peer)
		case engine.Send:
			h.send(a)
		case engine.Upload:
			if l := h.links.byPeer[a.Peer]; l != nil {
				h.world.Upload(l.id, a.Block, h.block(a.Block).Hash)
			}
		case engine.Evict:
			h.world.Evict(a.Piece)
		default:
			h.mode.Act(now, action)
		}
	}
}

// block is empty if the engine has forgotten the piece since it named the block.
func (h *Host) block(id wire.BlockID) engine.Block {
	if blocks := h.engine.Blocks(id.Piece); id.Index < len(blocks) {
		return blocks[id.Index]
	}
	return engine.Block{}
}

// Lost reports that the World no longer has a block that it was given to keep.
func (h *Host) Lost(block wire.BlockID) { h.engine.Lost(block) }

func (h *Host) newID() int {
	h.lastID++
	return h.lastID
}

// Status is how the peer's connections fare.
type Status struct {
	// FromRouters is the part of engine.Counters.FromServers that came through a router.
	FromRouters int64
	// FailedRequests counts the requests for blocks and documents that were refused, cut off, answered wrongly
	// or not in time, even if asking again helped. A router's declines are not among them.
	FailedRequests int
	// Barred is set while the channel's viewers must not share.
	Barred bool
	// Introduced is set once the tracker has answered.
	Introduced bool
	// ServerError is why the last request to a transmitter failed, unless a server has answered since.
	// The others are likewise for the tracker, and for the last link that was dialled.
	ServerError, TrackerError, LinkError error
}

// Status returns the state of affairs.
func (h *Host) Status() Status {
	return Status{
		FromRouters: h.router.bytes, FailedRequests: h.servers.failed, Barred: h.tracker.barred, Introduced: h.tracker.replied,
		ServerError: h.servers.problem, TrackerError: h.tracker.problem, LinkError: h.links.problem,
	}
}
