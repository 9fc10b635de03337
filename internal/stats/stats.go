// Package stats holds the figures that the roles report to each other, to the
// operator and to users. Rates are in bit/s. No report names a viewer.
package stats

// Routes that serve or take these reports.
const (
	// SwarmPath serves Swarm, on both ports of every tracker and, with the dashboard, under the base URL.
	SwarmPath = "/api/v1/stats"
	// TransmitterPath serves Transmitter on a transmitter's internal port.
	TransmitterPath = "/internal/v1/usage"
	// SharingPath, followed by a channel's name, serves its manifest.Sharing on a transmitter's internal port.
	SharingPath = "/internal/v1/sharing/"
	// RouterPath takes a POST of Router under the base URL, with the router token as bearer.
	RouterPath = "/tracker/v1/routers"
)

// Swarm is the view of a whole Swarm that any of its trackers gives.
type Swarm struct {
	// Complete is false while a tracker is silent or has only just started, so viewers may be missing.
	Complete bool `json:"complete"`
	Trackers int  `json:"trackers"`
	Traffic
	Downloaders int `json:"downloaders"`
	Uploaders   int `json:"uploaders"`
	// Load is p, from 0 to 1, for the transmitters that are ready.
	Load float64 `json:"load"`
	// MaxDownloaders is D_max, and null when the audience can grow without bound.
	MaxDownloaders *float64 `json:"maxDownloaders"`

	Transmitters Transmitters `json:"transmitters"`
	// Channels has those that had a viewer lately, sorted by name.
	Channels []Channel `json:"channels"`
	// Routers has those that reported in the last 15 s, sorted by name.
	Routers []Router `json:"routers"`
}

// Traffic is what viewers report. The counts start again when a tracker does.
type Traffic struct {
	Viewers          int   `json:"viewers"`
	BytesFromServers int64 `json:"bytesFromServers"`
	BytesFromPeers   int64 `json:"bytesFromPeers"`
	// Offload is the share of those bytes that came from peers.
	Offload           float64           `json:"offload"`
	Stalls            int64             `json:"stalls"`
	StallSeconds      float64           `json:"stallSeconds"`
	FailedConnections FailedConnections `json:"failedConnections"`
}

// FailedConnections counts the links between peers that did not open, by the causes of wire.Failures.
type FailedConnections struct {
	Refused     int64 `json:"refused"`
	Timeout     int64 `json:"timeout"`
	ICE         int64 `json:"ice"`
	Negotiation int64 `json:"negotiation"`
}

// Add adds another's counts, but not its viewers.
func (t *Traffic) Add(other Traffic) {
	t.BytesFromServers += other.BytesFromServers
	t.BytesFromPeers += other.BytesFromPeers
	t.Offload = Offload(t.BytesFromServers, t.BytesFromPeers)
	t.Stalls += other.Stalls
	t.StallSeconds += other.StallSeconds
	t.FailedConnections.Refused += other.FailedConnections.Refused
	t.FailedConnections.Timeout += other.FailedConnections.Timeout
	t.FailedConnections.ICE += other.FailedConnections.ICE
	t.FailedConnections.Negotiation += other.FailedConnections.Negotiation
}

// Sharing says whether a channel's viewers trade blocks.
type Sharing string

// States of sharing.
const (
	SharingOn  Sharing = "on"
	SharingOff Sharing = "off"
	// SharingWaiting means that the audience is below the channel's threshold.
	SharingWaiting Sharing = "waiting"
)

// Channel is one title's audience.
type Channel struct {
	Name    string  `json:"name"`
	Sharing Sharing `json:"sharing"`
	Traffic
	Demand
	Flow Flow `json:"flow"`
	// Shortfall is the rate that the title's peers could not supply even at a load of 1. It is negative when they have some to spare.
	Shortfall float64 `json:"shortfall"`
}

// Demand holds the capacity model's terms for one title.
type Demand struct {
	// Downloaders is D, the peers that are still fetching.
	Downloaders int `json:"downloaders"`
	// Uploaders is U, the peers that hold the whole title.
	Uploaders int `json:"uploaders"`
	// Rate is r̄, the mean rate that the downloaders could play.
	Rate float64 `json:"rate"`
	// Uplink is ū, the mean uplink of the viewers among the downloaders and uploaders.
	Uplink float64 `json:"uplink"`
	// UploaderSupply is W, the sum of the uploaders' uplinks.
	UploaderSupply float64 `json:"uploaderSupply"`
	// SeederSupply is the part of W that belongs to seeders.
	SeederSupply float64 `json:"seederSupply,omitempty"`
	// Utilization is g as measured, and UploaderDelivery what the uploaders really give. They are
	// set only while peers are asked for more than they give, and then stand in for g and W.
	Utilization      float64 `json:"utilization,omitempty"`
	UploaderDelivery float64 `json:"uploaderDelivery,omitempty"`
	// Live marks a live stream, to which the prefetch factor does not apply.
	Live bool `json:"live,omitempty"`
}

// Flow is what a title's downloaders have moved in the last few seconds, as means over those that report it.
type Flow struct {
	Reports     int     `json:"reports"`
	FromPeers   float64 `json:"fromPeers"`
	FromServers float64 `json:"fromServers"`
	Uploaded    float64 `json:"uploaded"`
}

// Transmitters sums the transmitters that are ready.
type Transmitters struct {
	Ready     int     `json:"ready"`
	Bandwidth float64 `json:"bandwidth"`
	// Egress is the mean over about the last 10 s.
	Egress float64 `json:"egress"`
	Sent
}

// Full reports whether the transmitters are at their cap, so that egress no longer shows the demand.
func (t Transmitters) Full() bool {
	const share = 0.92
	return t.Bandwidth > 0 && t.Egress >= share*t.Bandwidth
}

// Transmitter is one transmitter's own account.
type Transmitter struct {
	// Draining marks one that is leaving. Its egress counts, but it is not supply.
	Draining bool `json:"draining,omitempty"`
	// Bandwidth is the cap u_S.
	Bandwidth float64 `json:"bandwidth"`
	// Egress is the mean over about the last 10 s.
	Egress float64 `json:"egress"`
	Sent
}

// Sent counts response bodies since a transmitter started.
type Sent struct {
	BlockBytes    int64 `json:"blockBytes"`
	BlockRequests int64 `json:"blockRequests"`
	HLSBytes      int64 `json:"hlsBytes"`
}

// Offload is the share of the bytes that came from peers, and 0 when there were none at all.
func Offload(fromServers, fromPeers int64) float64 {
	return float64(fromPeers) / float64(max(1, fromServers+fromPeers))
}
