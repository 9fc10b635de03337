package livesim

import "time"

// Transport is what it costs to move bytes.
type Transport struct {
	// A packet has at most Payload bytes, and a Header. Ack is the receiver's share of an acknowledgement for each.
	Payload, Header, Ack int
	// A link takes an offer and an answer of Description bytes. Then it takes Trips round trips, in which each end sends Handshake bytes.
	Description, Trips, Handshake int
	// Burst is the most that a flow sends before the others on its link have their turn.
	Burst int
	// Delays, if set, has the one-way delays of which each pair of nodes gets one, in place of the sum of their own.
	Delays []time.Duration
}

// WebRTC is a data channel: IP, UDP, DTLS and SCTP headers, an acknowledgement for every second packet, and
// a set-up of ICE, DTLS and SCTP. The transmitters' traffic is charged the same.
var WebRTC = Transport{Payload: 1160, Header: 93, Ack: 47, Description: 900, Trips: 5, Handshake: 4000, Burst: 9000}

// cost returns the bytes that a message puts on the wire, and those that come back for it.
func (t *Transport) cost(bytes int) (forth, back int) {
	packets := max(1, (bytes+t.Payload-1)/t.Payload)
	return bytes + packets*t.Header, packets * t.Ack
}
