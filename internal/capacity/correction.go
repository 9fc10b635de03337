package capacity

const (
	// A lone downloader is doubted from farAbove times the rate of any other title, and from more bit/s than a 4K video has.
	farAbove, plausibleRate = 4, 40e6
	// With fewer reports than this, a flow says more of chance than of the audience.
	minReports = 10
	// Peers are asked first, so the share of the bytes that servers bring shows how hard they are pressed.
	// At pressedShare they are taken to have spareAtFirst more in them, and at spentShare nothing.
	pressedShare, spentShare, spareAtFirst = 0.15, 0.5, 0.25
	// A seeder is believed up to so many times what viewers get from it.
	seederTrust = 2
	// minUtilization keeps a measure of nothing from reading as no measure.
	minUtilization = 1e-6
)

// Doubt lowers an absurd rate, in bit/s, of a title's only downloader to the highest of the other titles.
// Servers' egress shows if it was true.
func Doubt(titles []Demand) {
	var highest *Demand
	var next float64
	for i := range titles {
		if d := &titles[i]; highest == nil {
			highest = d
		} else if d.Rate > highest.Rate {
			highest, next = d, highest.Rate
		} else {
			next = max(next, d.Rate)
		}
	}
	if highest != nil && highest.Downloaders == 1 && highest.Rate > max(farAbove*next, plausibleRate) {
		highest.Rate = next
	}
}

// Flow is what a title's downloaders move, as means over those that report it. It converts from stats.Flow.
type Flow struct {
	Reports                          int
	FromPeers, FromServers, Uploaded float64
}

// Corrected returns a title's demand with the supply that its peers really deliver, if they are asked
// for more than they give. At other times what they give says little of what they could.
// serversFull tells that servers are at their cap, so viewers take less than they would like.
func Corrected(d Demand, flow Flow, serversFull bool) Demand {
	if flow.Reports < minReports {
		return d
	}
	// Senders are believed only as far as receivers bear them out.
	fromUploaders := max(0, flow.FromPeers-flow.Uploaded)
	viewersSupply := d.UploaderSupply - d.SeederSupply
	d.SeederSupply = min(d.SeederSupply, seederTrust*max(0, fromUploaders*float64(d.Downloaders)-viewersSupply))
	d.UploaderSupply = viewersSupply + d.SeederSupply

	intake := flow.FromPeers + flow.FromServers
	leaning := flow.FromServers > pressedShare*intake
	starved := serversFull && flow.FromPeers < (1-pressedShare)*d.Rate
	if !leaning && !starved || d.Uplink == 0 {
		return d
	}
	// What is fetched ahead of the rate does not relieve the servers.
	scale := 1.0
	if intake > d.Rate {
		scale = d.Rate / intake
	}
	spare := 0.0
	if !starved {
		spare = spareAtFirst * max(0, spentShare-flow.FromServers/intake) / (spentShare - pressedShare)
	}
	d.Utilization = min(max((1+spare)*scale*(flow.FromPeers-fromUploaders)/d.Uplink, minUtilization), 1)
	d.UploaderDelivery = scale * fromUploaders * float64(d.Downloaders)
	return d
}
