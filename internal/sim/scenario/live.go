package scenario

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/stream"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/units"
)

const (
	// MaxLiveViewers bounds a live audience, whose viewers cost more to simulate.
	MaxLiveViewers = 10_000
	maxLiveRate    = 100e6
)

// Live is one live stream, its servers and its audience.
type Live struct {
	Name         string           `yaml:"name"`
	Stream       Stream           `yaml:"live" required:"true"`
	Transmitters LiveTransmitters `yaml:"transmitters"`
	// TrackerOutage is nil if the tracker stays up.
	TrackerOutage *Outage     `yaml:"trackerOutage"`
	Viewers       []LiveClass `yaml:"viewers" required:"true"`
	PricePerGB    float64     `yaml:"pricePerGB" min:"0" max:"1e6"`

	// Manifest is made from Stream when the scenario is loaded.
	Manifest *manifest.Manifest `yaml:"-"`
}

// Stream is what the ingest makes.
type Stream struct {
	// Duration is that of the run. The stream is on air before it and after it.
	Duration  time.Duration `yaml:"duration" required:"true" min:"1s" max:"24h"`
	Ladder    string        `yaml:"ladder" oneOf:"Independent Cube"`
	Layers    []Layer       `yaml:"layers" required:"true"`
	AudioRate units.Rate    `yaml:"audioRate" max:"10M"`
	// Variation is the standard deviation of a piece's size, as a share of the mean.
	Variation    float64       `yaml:"variation" min:"0" max:"0.5"`
	Delay        time.Duration `yaml:"delay" min:"4s" max:"1m"`
	Descriptions bool          `yaml:"descriptions"`

	// CellRates has the own rate of each of the manifest's cells.
	CellRates []float64 `yaml:"-"`
}

// LiveTransmitters are a fixed number.
type LiveTransmitters struct {
	Replicas  int           `yaml:"replicas" min:"1" max:"1000"`
	Bandwidth units.Rate    `yaml:"bandwidth" min:"1k" max:"1000G"`
	Delay     time.Duration `yaml:"delay" min:"0s" max:"5s"`
}

// Outage is a time in which something is down. With no Duration it stays down.
type Outage struct {
	Start    time.Duration `yaml:"start" required:"true" min:"0s" max:"24h"`
	Duration time.Duration `yaml:"duration" min:"1s" max:"24h"`
}

// Covers reports whether the outage, which may be nil, is under way.
func (o *Outage) Covers(now time.Duration) bool {
	return o != nil && now >= o.Start && (o.Duration == 0 || now < o.Start+o.Duration)
}

// LiveClass is a group of live viewers who are alike. Its fields are those of a Class, but for Churn.
type LiveClass struct {
	Name      string        `yaml:"name"`
	Count     int           `yaml:"count" required:"true" min:"1" max:"10000"`
	Uplink    units.Rate    `yaml:"uplink" max:"100G"`
	Downlink  units.Rate    `yaml:"downlink" min:"1k" max:"100G"`
	LinkKnown bool          `yaml:"linkKnown"`
	Delay     time.Duration `yaml:"delay" min:"0s" max:"5s"`
	Screen    Screen        `yaml:"screen"`
	Arrivals  Arrivals      `yaml:"arrivals"`

	Unreachable float64       `yaml:"unreachable" min:"0" max:"1"`
	Crashes     float64       `yaml:"crashes" min:"0" max:"1"`
	Churn       *Churn        `yaml:"churn"`
	LeaveAt     time.Duration `yaml:"leaveAt" min:"1s" max:"24h"`
}

// Churn has viewers leave at random, each to be replaced by a new one.
type Churn struct {
	MedianStay time.Duration `yaml:"medianStay" required:"true" min:"10s" max:"168h"`
	Start      time.Duration `yaml:"start" min:"0s" max:"24h"`
}

// MeanGap is the time between two departures from an audience of so many.
func (c Churn) MeanGap(viewers int) time.Duration {
	return time.Duration(float64(c.MedianStay) / (float64(viewers) * math.Ln2))
}

func (s *Live) setDefaults() { s.Transmitters.setDefaults() }

func (t *LiveTransmitters) setDefaults() {
	*t = LiveTransmitters{Replicas: 1, Bandwidth: 1e9, Delay: 10 * time.Millisecond}
}

func (s *Stream) setDefaults() {
	*s = Stream{Ladder: Independent, Variation: 0.2, Delay: manifest.DefaultDelay}
}

func (c *LiveClass) setDefaults() {
	var d Class
	d.setDefaults()
	*c = LiveClass{Uplink: d.Uplink, Downlink: d.Downlink, Delay: d.Delay, Arrivals: d.Arrivals}
}

// ParseLive reads a live scenario.
func ParseLive(data []byte) (*Live, error) {
	root, err := parseDocument(data)
	if err != nil {
		return nil, err
	}
	return decodeLive(root)
}

func isLive(root *yaml.Node) bool {
	for pair := range slices.Chunk(root.Content, 2) {
		if root.Kind == yaml.MappingNode && pair[0].Value == "live" {
			return true
		}
	}
	return false
}

func decodeLive(root *yaml.Node) (*Live, error) {
	s, d := new(Live), &decoder{lines: map[any]int{}, whole: "a live scenario"}
	if err := d.decode(root, "", reflect.ValueOf(s).Elem(), ""); err != nil {
		return nil, err
	}
	if err := d.checkLiveAudience(s); err != nil {
		return nil, err
	}
	var err error
	if s.Manifest, err = d.liveManifest(&s.Stream); err != nil {
		return nil, err
	}
	return s, nil
}

func (d *decoder) checkLiveAudience(s *Live) error {
	if len(s.Viewers) == 0 {
		return d.at(&s.Viewers, noViewers)
	}
	total := 0
	for i := range s.Viewers {
		c := &s.Viewers[i]
		c.Name = cmp.Or(c.Name, fmt.Sprint("class ", i+1))
		switch total += c.Count; {
		case total > MaxLiveViewers:
			return d.at(&c.Count, "there are more than %d live viewers in all", MaxLiveViewers)
		case c.Uplink > 0 && c.Uplink < 1e3:
			return d.at(&c.Uplink, uplinkTooSlow)
		case c.Arrivals.Start >= s.Stream.Duration:
			return d.at(&c.Arrivals.Start, "these viewers would arrive after live.duration, when the run has ended")
		case c.LeaveAt > 0 && c.LeaveAt <= c.Arrivals.Start:
			return d.at(&c.LeaveAt, "these viewers would leave before they arrive")
		}
	}
	return nil
}

// liveManifest has one track for each resolution, as the ingest makes them.
func (d *decoder) liveManifest(s *Stream) (*manifest.Manifest, error) {
	title, rates, err := d.ladder(&s.Layers, s.Ladder)
	if err != nil {
		return nil, err
	}
	m := &manifest.Manifest{
		Version: manifest.LiveVersion, Revision: "simulated", Codec: manifest.CodecH264,
		PieceDuration: 1, Live: new(manifest.Live),
	}
	for _, l := range title.Layers {
		id := "v" + strconv.Itoa(l.D)
		if _, known := m.Track(id); !known {
			m.Tracks = append(m.Tracks, manifest.Track{ID: id, Kind: manifest.Video, Width: l.Width, Height: l.Height})
		}
		m.Cells = append(m.Cells, manifest.Cell{Track: id, D: l.D, T: l.T, Q: l.Q, Needs: l.Cells[:len(l.Cells)-1], Rate: int64(l.Rate), Rating: l.Rating})
	}
	if s.AudioRate > 0 {
		rates = append(rates, float64(s.AudioRate))
		m.Tracks = append(m.Tracks, manifest.Track{ID: "a", Kind: manifest.Audio})
		m.Cells = append(m.Cells, manifest.Cell{Track: "a", Rate: int64(s.AudioRate)})
	}
	if s.Descriptions {
		if m.Live.Descriptions = m.Levels(false); len(m.Live.Descriptions) < 2 || len(m.Live.Descriptions) > manifest.MaxDescriptions {
			return nil, d.at(&s.Descriptions, "descriptions need 2 to %d levels, and these layers make %d", manifest.MaxDescriptions, len(m.Live.Descriptions))
		}
	}
	if total := titles.Rate(m, titles.Outermost(m)); total > maxLiveRate {
		return nil, d.at(&s.Layers, "the layers come to %s, above the limit of %s", units.Rate(total), units.Rate(maxLiveRate))
	}
	m.BlockSize, s.CellRates = stream.BlockSize(m), rates
	return m, nil
}
