package viewer

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/playback"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/stats"
)

// Report sums the viewers' own counts. Bytes are those of blocks.
type Report struct {
	Viewers   int `json:"viewers"`
	Completed int `json:"completed"`
	// Modes counts the viewers of a title by the delivery mode that they played, and Digests by the bytes.
	Modes   map[manifest.Mode]int `json:"modes,omitempty"`
	Digests map[string]int        `json:"digests,omitempty"`

	// BytesFromServers has BytesFromRouters in it.
	BytesFromServers int64 `json:"bytesFromServers"`
	BytesFromRouters int64 `json:"bytesFromRouters"`
	// BytesFromBroadcast came in loops, by either carrier. It is part of no other count, and is not offload.
	BytesFromBroadcast int64 `json:"bytesFromBroadcast"`
	// BytesFromPeers leaves out blocks that were held already.
	BytesFromPeers int64 `json:"bytesFromPeers"`
	// BytesPrefetched is the part of those that came from beyond the urgent window.
	BytesPrefetched int64   `json:"bytesPrefetched"`
	BytesDuplicate  int64   `json:"bytesDuplicate"`
	BytesUploaded   int64   `json:"bytesUploaded"`
	BytesPlayed     int64   `json:"bytesPlayed"`
	Offload         float64 `json:"offload"`
	RejectedBlocks  int     `json:"rejectedBlocks"`
	FailedRequests  int     `json:"failedRequests"`

	StartupSecondsMedian float64 `json:"startupSecondsMedian"`
	Stalls               int     `json:"stalls"`
	StallSeconds         float64 `json:"stallSeconds"`
	StallSecondsMean     float64 `json:"stallSecondsMean"`
	// DelaySecondsMean is a viewer's start-up and stalls, and RelativeDelay that over the time played.
	DelaySecondsMean float64 `json:"delaySecondsMean"`
	RelativeDelay    float64 `json:"relativeDelay"`
	Seeks            int     `json:"seeks"`
	SeekSecondsMean  float64 `json:"seekSecondsMean"`

	LayerChanges  int     `json:"layerChanges"`
	AmplitudeMean float64 `json:"amplitudeMean"`
	// RelativeLayer and RatingMean are means over the pieces played.
	RelativeLayer float64 `json:"relativeLayer"`
	RatingMean    float64 `json:"ratingMean"`
	// OpinionScore is that of RatingMean, from 5 down to 1, and 0 if nothing was played.
	OpinionScore int `json:"opinionScore"`

	// LiveReport is nil for the audience of a title.
	*LiveReport
}

// Summarize makes the report of an audience.
func Summarize(outcomes []Outcome) Report {
	r := Report{Viewers: len(outcomes), LiveReport: summarizeLive(outcomes)}
	var startups []time.Duration
	var times playback.Metrics
	var quality Quality
	for _, o := range outcomes {
		if o.State == playback.Ended {
			r.Completed++
		}
		if o.State != playback.Starting {
			startups = append(startups, o.Playback.Startup)
		}
		r.Modes, r.Digests = tally(r.Modes, o.Mode), tally(r.Digests, o.Digest)
		r.BytesFromBroadcast += o.Traffic.FromLoops
		r.BytesFromServers += o.Traffic.FromServers
		r.BytesFromRouters += o.FromRouters
		r.BytesFromPeers += o.Traffic.FromPeers
		r.BytesPrefetched += o.Traffic.Prefetched
		r.BytesDuplicate += o.Traffic.Duplicate
		r.BytesUploaded += o.Traffic.Uploaded
		r.RejectedBlocks += o.Traffic.RejectedBlocks
		r.FailedRequests += o.FailedRequests
		r.BytesPlayed += o.Quality.Bytes
		r.LayerChanges += o.Quality.Changes

		times.Startup += o.Playback.Startup
		times.Stalls += o.Playback.Stalls
		times.Stalled += o.Playback.Stalled
		times.Seeks += o.Playback.Seeks
		times.Seeking += o.Playback.Seeking
		times.Played += o.Playback.Played
		quality.Pieces += o.Quality.Pieces
		quality.Amplitude += o.Quality.Amplitude
		quality.Relative += o.Quality.Relative
		quality.Rating += o.Quality.Rating
	}
	mean := func(sum float64, count int) float64 { return sum / float64(max(1, count)) }
	r.Offload = stats.Offload(r.BytesFromServers+r.BytesFromBroadcast, r.BytesFromPeers)
	if n := len(startups); n > 0 {
		slices.Sort(startups)
		r.StartupSecondsMedian = (startups[(n-1)/2] + startups[n/2]).Seconds() / 2
	}
	r.Stalls, r.StallSeconds, r.StallSecondsMean = times.Stalls, times.Stalled.Seconds(), times.MeanStall().Seconds()
	r.DelaySecondsMean = mean(times.TotalDelay().Seconds(), r.Viewers)
	r.Seeks, r.SeekSecondsMean = times.Seeks, mean(times.Seeking.Seconds(), times.Seeks)
	r.AmplitudeMean = mean(float64(quality.Amplitude), r.LayerChanges)
	r.RelativeLayer, r.RatingMean = mean(quality.Relative, quality.Pieces), mean(quality.Rating, quality.Pieces)
	if quality.Pieces > 0 {
		r.RelativeDelay, r.OpinionScore = times.RelativeDelay(), layer.OpinionScore(r.RatingMean)
	}
	return r
}

// tally counts a key unless it is empty.
func tally[Key ~string](counts map[Key]int, key Key) map[Key]int {
	if key == "" {
		return counts
	}
	if counts == nil {
		counts = map[Key]int{}
	}
	counts[key]++
	return counts
}
