package registry

import (
	"math/bits"

	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/wire"
)

// totals are kept up to date peer by peer, in integers so that they do not drift.
type totals struct {
	viewers, downloaders, uploaders int
	rate, uplink, uploaderUplink    figures
	seederSupply                    int64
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
	case p.role == wire.Downloader:
		t.downloaders += sign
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
	d := stats.Demand{Downloaders: t.downloaders, Rate: t.rate.mean()}
	// When sharing stops, some peers have not been told yet.
	if sharing {
		d.Uploaders, d.Uplink, d.SeederSupply = t.uploaders, t.uplink.mean(), float64(t.seederSupply)
		d.UploaderSupply = t.uploaderUplink.sum(t.uplink.outliers()) + d.SeederSupply
	}
	return d
}

func (t *totals) flow() stats.Flow {
	return stats.Flow{Reports: t.fromPeers.count, FromPeers: t.fromPeers.mean(), FromServers: t.fromServers.mean(), Uploaded: t.uploaded.mean()}
}

const (
	// Among fewer figures than this, none can be called the odd one.
	minFigures = 3
	// Outliers are at most one, or one in outlierRarity, and lie above outlierGap empty octaves.
	outlierRarity, outlierGap = 100, 1
)

// figures sums what peers say of one quantity. It files them by octave, so that the few that
// lie far above all others can be counted as the largest of the rest, at a fixed cost.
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

// outliers returns the lowest octave whose figures are not believed, and what each of them counts as.
func (f *figures) outliers() (from int, countAs float64) {
	from = len(f.octaves)
	var above int64
	for i, lastUsed := len(f.octaves)-1, 0; i >= 0 && f.count >= minFigures && above <= int64(max(1, f.count/outlierRarity)); i-- {
		if octave := f.octaves[i]; octave.count > 0 {
			if lastUsed-i > outlierGap {
				from, countAs = lastUsed, float64(octave.sum)/float64(octave.count)
			}
			above, lastUsed = above+octave.count, i
		}
	}
	return from, countAs
}

func (f *figures) sum(outliersFrom int, countAs float64) (sum float64) {
	for i, octave := range f.octaves {
		if i < outliersFrom {
			sum += float64(octave.sum)
		} else {
			sum += float64(octave.count) * countAs
		}
	}
	return sum
}

func (f *figures) mean() float64 { return f.sum(f.outliers()) / float64(max(1, f.count)) }
