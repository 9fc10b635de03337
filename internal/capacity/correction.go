package capacity

const (
	// With fewer reports than this, a flow says more of chance than of the audience.
	minReports = 10
	// Peers are asked first, so servers that bring this share of the bytes show that peers have no more to give.
	pressedShare = 0.15
	// minUtilization keeps a measure of nothing from reading as no measure.
	minUtilization = 1e-6
)

// Flow is what a title's downloaders move, as means over those that report it. It converts from stats.Flow.
type Flow struct {
	Reports                          int
	FromPeers, FromServers, Uploaded float64
}

// Corrected returns a title's demand with the supply that its peers really deliver, if they are asked
// for more than they give. At other times what they give says nothing of what they could.
// serversFull tells that servers are at their cap, so viewers take less than they would like.
func Corrected(d Demand, flow Flow, serversFull bool) Demand {
	intake := flow.FromPeers + flow.FromServers
	pressed := flow.FromServers > pressedShare*intake || serversFull && flow.FromPeers < (1-pressedShare)*d.Rate
	if flow.Reports < minReports || !pressed || d.Uplink == 0 {
		return d
	}
	scale := 1.0
	if !serversFull && intake > 0 {
		// Then it is the viewers' own links that keep them below the rate, which is no fault of the peers.
		scale = max(1, d.Rate/intake)
	}
	// Senders are believed only as far as receivers bear them out.
	fromDownloaders := min(flow.Uploaded, flow.FromPeers)
	d.Utilization = min(max(scale*fromDownloaders/d.Uplink, minUtilization), 1)
	d.UploaderDelivery = scale * (flow.FromPeers - fromDownloaders) * float64(d.Downloaders)
	return d
}
