package browser

import (
	"encoding/json"

	"github.com/shoalvideo/shoal/internal/wire"
)

// Message is an event from the page or a command for it. Both ends are built together, so the
// format has no version. web/src/plugin/engine.ts is the other end.
type Message struct {
	Kind string
	// ID names the request, fetch or link that the message is about.
	ID   int
	Data []byte
}

// Events, and what their Data is.
const (
	eventOpen     = "open"     // Opening; the first event
	eventPrefer   = "prefer"   // Preferences
	EventStep     = "step"     // playback
	eventLeave    = "leave"    // nothing; the last event
	eventAsk      = "ask"      // ask
	eventWithdraw = "withdraw" // nothing
	eventHead     = "head"     // a live stream's head, which the page has fetched itself

	eventFetching    = "fetching"    // nothing; part of the body has come
	eventFetched     = "fetched"     // the body
	eventFetchFailed = "fetchFailed" // the HTTP status, or why there is none

	eventTrackerOpened  = "trackerOpened"  // nothing
	eventTrackerMessage = "trackerMessage" // wire.FromTracker
	eventTrackerClosed  = "trackerClosed"  // nothing

	eventLinkDescribed = "linkDescribed" // the SDP of the offer or answer, with all its candidates
	eventLinkOpened    = "linkOpened"    // nothing
	eventLinkMessage   = "linkMessage"   // a wire.Message
	eventLinkDrained   = "linkDrained"   // nothing
	eventLinkClosed    = "linkClosed"    // nothing
	eventLinkRejected  = "linkRejected"  // why WebRTC could not negotiate
)

// Commands, and what their Data is.
const (
	CommandWake    = "wake"    // nothing; ID is the most milliseconds until the next step
	commandStatus  = "status"  // status
	commandFail    = "fail"    // the reason; the peer takes no more events
	commandLayer   = "layer"   // the top cell of the segment that follows
	commandSegment = "segment" // moof and mdat
	commandMiss    = "miss"    // nothing; the piece has left a live stream's window
	commandHead    = "head"    // a live stream's manifest.Head

	commandFetch = "fetch" // a URL, which may be relative to the channel
	commandAbort = "abort" // nothing

	commandOpenTracker  = "openTracker"  // nothing
	commandTellTracker  = "tellTracker"  // wire.ToTracker
	commandCloseTracker = "closeTracker" // nothing

	commandICEServers = "iceServers" // []wire.ICEServer, for the Opening of the next channel
	commandOpenSocket = "openSocket" // a path below the base URL; the WebSocket is then a link
	commandOpenLink   = "openLink"   // linkOpening
	commandTakeAnswer = "takeAnswer" // SDP
	commandSend       = "send"       // a wire.Message
	commandDrain      = "drain"      // nothing; asks for eventLinkDrained
	commandCloseLink  = "closeLink"  // nothing
)

// Opening is what a Peer starts from.
type Opening struct {
	Channel  string          `json:"channel"`
	Manifest json.RawMessage `json:"manifest"`
	Settings json.RawMessage `json:"settings"`
	// Key is the peer's secret, from which its random choices follow too.
	Key string `json:"key"`
	// Router is the site's, if the page knows of one.
	Router     string `json:"router"`
	RouterDown bool   `json:"routerDown"`
	// Peers are from the channel monitor's row. They are dialled at once, with ICEServers.
	Peers      []wire.PeerID    `json:"peers"`
	ICEServers []wire.ICEServer `json:"iceServers"`
	// Fallback chooses H.264 where the title's own ladder is VP9.
	Fallback bool `json:"fallback"`
	// Next is the piece after those that the page fetched itself.
	Next int `json:"next"`
	// Bandwidth is what those suggest that the link can carry, in bit/s.
	Bandwidth float64 `json:"bandwidth"`
	// Buffer is how far ahead of the playhead servers are asked, and Prefetch how much further peers are, in seconds.
	Buffer      float64     `json:"buffer"`
	Prefetch    float64     `json:"prefetch"`
	Preferences Preferences `json:"Preferences"`
}

// Preferences are what the viewer and the page want.
type Preferences struct {
	Private bool    `json:"private"`
	Uplink  float64 `json:"uplink"`
	// Cell tops the best layer that is wanted. Pinned rules out all others.
	Cell   int  `json:"cell"`
	Pinned bool `json:"pinned"`
	// AtOnce applies that to the pieces that are already planned.
	AtOnce bool `json:"atOnce"`
}

type playback struct {
	Playhead float64 `json:"playhead"`
	Speed    float64 `json:"speed"`
	// These are running totals. Direct is the media bytes that the page fetched itself.
	Stalls      int   `json:"stalls"`
	StallMillis int64 `json:"stallMillis"`
	Direct      int64 `json:"direct"`
}

type ask struct {
	Piece int `json:"piece"`
	// Cell tops a layer of the track.
	Cell int `json:"cell"`
}

type linkOpening struct {
	ICEServers []wire.ICEServer `json:"iceServers,omitempty"`
	// Offer is left out on the side that dials.
	Offer string `json:"offer,omitempty"`
}

type status struct {
	Peers       int   `json:"peers"`
	FromServers int64 `json:"fromServers"`
	FromPeers   int64 `json:"fromPeers"`
	Uploaded    int64 `json:"uploaded"`
	// Barred is set while the channel's viewers must not share.
	Barred  bool   `json:"barred"`
	Problem string `json:"problem"`
}
