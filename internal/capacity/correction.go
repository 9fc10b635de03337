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
	delivered := flow.FromPeers
	if intake > d.Rate || !serversFull && intake > 0 {
		// Viewers who fetch ahead, or whose own links keep them below the rate, show only what share peers bring.
		delivered *= d.Rate / intake
	}
	// Senders are believed only as far as receivers bear them out.
	byDownloaders := 1.0
	if flow.Uploaded < flow.FromPeers {
		byDownloaders = flow.Uploaded / flow.FromPeers
	}
	d.Utilization = min(max(delivered*byDownloaders/d.Uplink, minUtilization), 1)
	d.UploaderDelivery = delivered * (1 - byDownloaders) * float64(d.Downloaders)
	return d
}
