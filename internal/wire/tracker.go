package wire

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"slices"
	"strconv"
	"strings"
)

// TrackerPath is followed by a channel's name, to give that channel's WebSocket under a base URL.
// Its messages are JSON: ToTracker one way, FromTracker the other.
const TrackerPath = "/tracker/v1/channels/"

// Limits of the messages to a tracker.
const (
	MaxTrackerMessageSize = 32 << 10
	// MaxRelayedSize bounds a message from a tracker. JSON's escapes can make a signal six times as long.
	MaxRelayedSize = 7 * MaxTrackerMessageSize
	MaxWanted      = 50
	MaxExcluded    = 256
	MaxRate        = 1e9
	MaxUplink      = 100e9

	minKeyLength     = 16
	maxNameLength    = 64
	maxPiece         = 1 << 20
	maxCellsSize     = 32
	maxReportedBytes = 1 << 40
	maxReportedCount = 1 << 16
	maxStallMillis   = 1 << 30
)

// ToTracker has one of its optional fields set. The first on a connection is an Announce.
type ToTracker struct {
	Version  int       `json:"v"`
	Announce *Announce `json:"announce,omitempty"`
	Signal   *Signal   `json:"signal,omitempty"`
}

// FromTracker has one of its optional fields set. After an Error the connection closes.
type FromTracker struct {
	Version int     `json:"v"`
	Reply   *Reply  `json:"reply,omitempty"`
	Signal  *Signal `json:"signal,omitempty"`
	Error   string  `json:"error,omitempty"`
}

// Role is a peer's place in the capacity model.
type Role string

// Roles.
const (
	// Downloader is a viewer that is still fetching.
	Downloader Role = "downloader"
	// Uploader holds the whole title.
	Uploader Role = "uploader"
	// Filling is neither demand nor supply: a seeder that does not hold the whole title yet, or a viewer that needs no more of it for now.
	Filling Role = "filling"
)

// Announce is a peer's report of itself, sent every Reply.IntervalMillis.
type Announce struct {
	// Key is a secret from which the peer's ID is derived, so that no other peer can take that ID.
	Key      string `json:"key"`
	Revision string `json:"revision"`
	Role     Role   `json:"role"`
	// Seeder marks a peer that nobody watches.
	Seeder bool `json:"seeder,omitempty"`
	// Private marks a viewer who does not share. It is counted, but meets nobody.
	Private bool `json:"private,omitempty"`
	// Mode is the delivery mode that the peer plays in, and is left out for Mesh. Only peers of one mode meet.
	Mode string `json:"mode,omitempty"`
	// Seat is set by a viewer in scheduled retrieval, unless it has paused or its hold time is over.
	Seat *Seat `json:"seat,omitempty"`
	// Live marks a viewer of a live stream, who cannot fetch ahead.
	Live bool `json:"live,omitempty"`
	// Piece is the one being played.
	Piece int `json:"piece"`
	// Cells are those that the peer fetches, by their index in the manifest.
	Cells Bits `json:"cells,omitempty"`
	// Rate is that of the best layer the viewer could play. Both are in bit/s.
	Rate   float64 `json:"rate"`
	Uplink float64 `json:"uplink"`
	// Flow may be left out.
	Flow *Flow `json:"flow,omitempty"`
	// FromServers and FromPeers are the bytes received since the last announce.
	FromServers int64 `json:"fromServers,omitempty"`
	FromPeers   int64 `json:"fromPeers,omitempty"`
	// Stalls, StallMillis and Failures are since the last announce too.
	Stalls      int      `json:"stalls,omitempty"`
	StallMillis int64    `json:"stallMillis,omitempty"`
	Failures    Failures `json:"failures,omitzero"`
	// Want asks for this many peers, none of them in Exclude.
	Want    int      `json:"want,omitempty"`
	Exclude []PeerID `json:"exclude,omitempty"`
}

// Flow is what a peer has moved in the last few seconds, in bit/s.
type Flow struct {
	FromPeers   float64 `json:"fromPeers,omitempty"`
	FromServers float64 `json:"fromServers,omitempty"`
	Uploaded    float64 `json:"uploaded,omitempty"`
}

func (f Flow) valid() bool {
	return min(f.FromPeers, f.FromServers, f.Uploaded) >= 0 && max(f.FromPeers, f.FromServers, f.Uploaded) <= MaxUplink
}

// Failures counts, by cause, the links that a peer dialled and that did not open.
// The peer that answers counts nothing, or one failure would be two.
type Failures struct {
	// Refused: the other peer had no room, or had left.
	Refused int `json:"refused,omitempty"`
	// Timeout: no answer came to the offer.
	Timeout int `json:"timeout,omitempty"`
	// ICE: the answer came, but no route to the other peer was found.
	ICE int `json:"ice,omitempty"`
	// Negotiation: WebRTC could not make the offer, or did not take the answer.
	Negotiation int `json:"negotiation,omitempty"`
}

// Reply answers an Announce.
type Reply struct {
	Peers []PeerID `json:"peers,omitempty"`
	// Room stands in for Peers if the announce had a Seat.
	Room *Room `json:"room,omitempty"`
	// Load is p, which the peer uses as its upload bias.
	Load float64 `json:"load"`
	// Router is the base URL to fetch blocks from, if the peer is behind one.
	Router         string      `json:"router,omitempty"`
	ICEServers     []ICEServer `json:"iceServers,omitempty"`
	IntervalMillis int64       `json:"intervalMillis"`
	// Sharing is false while the channel's viewers must not share, and otherwise left out. See Shares.
	Sharing *bool `json:"sharing,omitempty"`
}

// Shares reports whether the peer may have links. If not, it closes those that it has.
func (r Reply) Shares() bool { return r.Sharing == nil || *r.Sharing }

// ICEServer has the shape of a browser's RTCIceServer.
type ICEServer struct {
	URLs []string `json:"urls"`
	// Username and Credential are for TURN. They expire, so a new link uses those of the latest Reply.
	Username   string `json:"username,omitempty"`
	Credential string `json:"credential,omitempty"`
}

// SignalKind is a step in making a WebRTC connection. Unknown kinds are passed over.
type SignalKind string

// Kinds of Signal.
const (
	Offer  SignalKind = "offer"
	Answer SignalKind = "answer"
	// Refusal answers an offer, from a peer with no room or from the tracker for a peer that has left.
	Refusal SignalKind = "refusal"
)

// Signal is relayed between two peers of one swarm.
type Signal struct {
	// Peer is the addressee on the way to the tracker, and the sender on the way from it.
	Peer PeerID     `json:"peer"`
	Kind SignalKind `json:"kind"`
	SDP  string     `json:"sdp,omitempty"`
}

// IDOf derives a peer's ID from its key.
func IDOf(key string) PeerID {
	sum := sha256.Sum256([]byte(key))
	return PeerID(binary.BigEndian.Uint64(sum[:]))
}

// Validate refuses a message that is of another version or past a limit.
func (m ToTracker) Validate() error {
	if m.Version != Version {
		return errors.New("message version " + strconv.Itoa(m.Version) + " is not supported: this tracker speaks version " + strconv.Itoa(Version))
	}
	a := m.Announce
	switch {
	case a == nil:
		return nil
	case len(a.Key) < minKeyLength || len(a.Key) > maxNameLength:
		return errors.New("key must be 16 to 64 bytes")
	case a.Revision == "" || len(a.Revision) > maxNameLength:
		return errors.New("revision must be 1 to 64 bytes")
	case a.Role != Downloader && a.Role != Uploader && a.Role != Filling:
		return errors.New("role must be downloader, uploader or filling")
	case a.Piece < 0 || a.Piece > maxPiece || len(a.Cells) > maxCellsSize:
		return errors.New("piece must be 0 to 1048576, and cells at most 32 bytes")
	case a.Rate < 0 || a.Rate > MaxRate:
		return errors.New("rate must be 0 to 1 Gbit/s")
	case a.Uplink < 0 || a.Uplink > MaxUplink:
		return errors.New("uplink must be 0 to 100 Gbit/s")
	case a.Flow != nil && !a.Flow.valid():
		return errors.New("flows must be 0 to 100 Gbit/s")
	case min(a.FromServers, a.FromPeers) < 0 || max(a.FromServers, a.FromPeers) > maxReportedBytes:
		return errors.New("byte counts must be 0 to 1 TiB")
	case !counts(a.Stalls, a.Failures.Refused, a.Failures.Timeout, a.Failures.ICE, a.Failures.Negotiation):
		return errors.New("counts of stalls and failures must be 0 to 65536")
	case a.StallMillis < 0 || a.StallMillis > maxStallMillis:
		return errors.New("stallMillis must be 0 to 1073741824")
	case a.Want < 0 || a.Want > MaxWanted || len(a.Exclude) > MaxExcluded:
		return errors.New("at most 50 peers may be wanted and 256 excluded")
	case len(a.Mode) > maxNameLength || strings.ContainsFunc(a.Mode, func(r rune) bool { return r <= ' ' || r > '~' }):
		return errors.New("mode must be at most 64 printable ASCII characters, with no space")
	case a.Seat != nil:
		return a.Seat.validate()
	}
	return nil
}

func counts(values ...int) bool {
	return slices.Min(values) >= 0 && slices.Max(values) <= maxReportedCount
}
