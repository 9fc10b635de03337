package registry

import (
	"math"
	"math/bits"

	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/wire"
)

// totals are kept up to date peer by peer, in integers so that they do not drift.
type totals struct {
	viewers, downloaders, uploaders int
	rate, uplink, uploaderUplink    figures
	seederSupply                    int64
	// live counts the downloaders who say that the channel is a live one.
	live int
	// These are of the downloaders that report a flow.
	fromPeers, fromServers, uploaded figures
}

func (t *totals) add(p *peer, sign int) {
	if !p.seeder {
		t.viewers += sign
	}
	switch {
	case p.router() != "":
		// A site takes one copy through its router, which the transmitters' egress shows, and gives nothing.
	case p.mode == wire.BroadcastMode:
		// The loops cost the same for any audience. What a viewer repairs over HTTP shows in the transmitters' egress.
	case p.mode == wire.ScheduledMode:
		// Reservations say exactly what peers leave to the servers, and that is this viewer's rate. No uplink is set against it.
		if p.role == wire.Downloader {
			t.downloaders += sign
			t.uplink.add(0, sign)
			// Most need nothing, and beside them the few who do would look like outliers.
			if p.rate > 0 {
				t.rate.add(p.rate, sign)
			}
		}
	case p.role == wire.Downloader:
		if t.downloaders += sign; p.live {
			t.live += sign
		}
		t.rate.add(p.rate, sign)
		t.uplink.add(p.uplink, sign)
		if f := p.flow; f != nil {
			t.fromPeers.add(int64(f.FromPeers), sign)
			t.fromServers.add(int64(f.FromServers), sign)
			t.uploaded.add(min(int64(f.Uploaded), p.uplink), sign)
		}
	case p.role == wire.Uploader && p.seeder:
		// It is left out of ū, which would credit every downloader with a part of its uplink.
		t.uploaders += sign
		t.seederSupply += int64(sign) * p.uplink
	case p.role == wire.Uploader:
		t.uploaders += sign
		t.uplink.add(p.uplink, sign)
		t.uploaderUplink.add(p.uplink, sign)
	}
}

func (t *totals) demand(sharing bool) stats.Demand {
	rate := t.rate.sum(t.rate.doubt(minFigures)) / float64(max(1, t.downloaders))
	d := stats.Demand{Downloaders: t.downloaders, Rate: rate, Live: 2*t.live > t.downloaders}
	// When sharing stops, some peers have not been told yet.
	if sharing {
		doubt := t.uplink.doubt(minUplinks)
		if d.Rate > 0 {
			doubt.ceiling = maxStreams * d.Rate
		}
		d.Uploaders, d.SeederSupply = t.uploaders, float64(t.seederSupply)
		d.Uplink = t.uplink.sum(doubt) / float64(max(1, t.uplink.count))
		d.UploaderSupply = t.uploaderUplink.sum(doubt) + d.SeederSupply
	}
	return d
}

func (t *totals) flow() stats.Flow {
	return stats.Flow{Reports: t.fromPeers.count, FromPeers: t.fromPeers.mean(), FromServers: t.fromServers.mean(), Uploaded: t.uploaded.mean()}
}

const (
	// A viewer serves so many others at the most, so no more of its uplink can be used.
	maxStreams = 15
	// Of two figures the lower is believed, except of uplinks, where one viewer may well give nothing.
	minFigures, minUplinks = 2, 3
	// Outliers are at most one, or one in outlierRarity, and lie above outlierGap empty octaves.
	outlierRarity, outlierGap = 100, 1
)

// figures sums what peers say of one quantity. It files them by octave, so that the few that
// lie far above all others can be counted like the next below them, at a fixed cost.
type figures struct {
	count   int
	octaves [40]struct{ count, sum int64 }
}

func (f *figures) add(value int64, sign int) {
	octave := &f.octaves[min(bits.Len64(uint64(value)), len(f.octaves)-1)] //nolint:gosec // Announces have no negative figure.
	f.count += sign
	octave.count += int64(sign)
	octave.sum += int64(sign) * value
}

// doubt says how far figures are believed.
type doubt struct {
	// Those from this octave up count as countAs, and none as more than the ceiling.
	octave           int
	countAs, ceiling float64
}

func (f *figures) doubt(fewest int) doubt {
	d := doubt{octave: len(f.octaves), ceiling: math.MaxFloat32}
	var above int64
	for i, lastUsed := len(f.octaves)-1, 0; i >= 0 && f.count >= fewest && above <= int64(max(1, f.count/outlierRarity)); i-- {
		if octave := f.octaves[i]; octave.count > 0 {
			if lastUsed-i > outlierGap {
				d.octave, d.countAs = lastUsed, float64(octave.sum)/float64(octave.count)
			}
			above, lastUsed = above+octave.count, i
		}
	}
	return d
}

func (f *figures) sum(d doubt) (sum float64) {
	for i, octave := range f.octaves {
		believed := float64(octave.sum)
		if i >= d.octave {
			believed = float64(octave.count) * d.countAs
		}
		sum += min(believed, float64(octave.count)*d.ceiling)
	}
	return sum
}

func (f *figures) mean() float64 { return f.sum(f.doubt(minFigures)) / float64(max(1, f.count)) }
