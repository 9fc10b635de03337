// Package scenario reads the YAML that describes a simulation. docs/simulator.md explains the fields.
package scenario

import (
	"time"

	"github.com/shoalvideo/shoal/internal/capacity"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/router/allocation"
	"github.com/shoalvideo/shoal/internal/units"
)

// Scenario is one title, its servers and its audience. A `min` or `max` tag bounds a field that is given.
type Scenario struct {
	Name         string       `yaml:"name"`
	Title        Title        `yaml:"title" required:"true"`
	Transmitters Transmitters `yaml:"transmitters"`
	Capacity     Capacity     `yaml:"capacity"`
	Peers        Seeders      `yaml:"peers"`
	Subnets      []Subnet     `yaml:"subnets"`
	Viewers      []Class      `yaml:"viewers" required:"true"`
	Adaptation   Adaptation   `yaml:"adaptation"`
	Sharing      Sharing      `yaml:"sharing"`
	// PricePerGB is the price of 10⁹ bytes of egress, in any currency.
	PricePerGB float64 `yaml:"pricePerGB" min:"0" max:"1e6"`

	// Media is made from Title when the scenario is loaded.
	Media *Media `yaml:"-"`
}

// Title is a packaged video, or a table of layers.
type Title struct {
	// Packaged is a store's directory, relative to the scenario's file.
	Packaged string `yaml:"packaged"`
	Channel  string `yaml:"channel"`
	// Count is how many such titles there are. Viewers and peer pods take them in turn.
	Count int `yaml:"count" min:"1" max:"1000"`

	Duration time.Duration `yaml:"duration" min:"1s" max:"24h"`
	// Ladder says whether a resolution builds on the one below.
	Ladder    string     `yaml:"ladder" oneOf:"Independent Cube"`
	Layers    []Layer    `yaml:"layers"`
	AudioRate units.Rate `yaml:"audioRate" max:"10M"`
}

// Layer is a row of a title's table. Its rate includes the layers that it builds on.
type Layer struct {
	D      int        `yaml:"d" min:"0" max:"15"`
	T      int        `yaml:"t" min:"0" max:"15"`
	Q      int        `yaml:"q" min:"0" max:"15"`
	Width  int        `yaml:"width" min:"1" max:"16384"`
	Height int        `yaml:"height" min:"1" max:"16384"`
	Rate   units.Rate `yaml:"rate" required:"true" min:"1k" max:"200M"`
	// Rating is nil to rate the layers by their rates.
	Rating *float64 `yaml:"rating" min:"0" max:"1"`
}

// Transmitters is as in a Swarm.
type Transmitters struct {
	MinReplicas int        `yaml:"minReplicas" min:"1" max:"1000"`
	MaxReplicas int        `yaml:"maxReplicas" min:"1" max:"1000"`
	Bandwidth   units.Rate `yaml:"bandwidth" min:"1k" max:"1000G"`
	// Startup is how long a new one takes to become ready.
	Startup time.Duration `yaml:"startup" min:"0s" max:"1h"`
	Delay   time.Duration `yaml:"delay" min:"0s" max:"5s"`
}

// Capacity is as in a Swarm.
type Capacity struct {
	TargetLoad        float64       `yaml:"targetLoad" min:"0" max:"1"`
	PrefetchFactor    float64       `yaml:"prefetchFactor" min:"0.01" max:"100"`
	UploadUtilization float64       `yaml:"uploadUtilization" min:"0" max:"1"`
	ScaleDownDelay    time.Duration `yaml:"scaleDownDelay" min:"0s" max:"24h"`
	Reservations      []Reservation `yaml:"reservations"`
}

// Reservation is as in a Swarm, with its start as a time in the run.
type Reservation struct {
	Start    time.Duration `yaml:"start" min:"0s" max:"168h"`
	Duration time.Duration `yaml:"duration" min:"1s" max:"168h"`
	WarmUp   time.Duration `yaml:"warmUp" min:"0s" max:"24h"`
	Viewers  int           `yaml:"viewers" required:"true" min:"1" max:"100000"`
}

// Seeders are a Swarm's peer pods.
type Seeders struct {
	Replicas int        `yaml:"replicas" min:"0" max:"1000"`
	Uplink   units.Rate `yaml:"uplink" min:"1k" max:"100G"`
}

// Subnet is a site behind a bottleneck. A rate of 0 is no limit.
type Subnet struct {
	Name     string     `yaml:"name" required:"true"`
	Uplink   units.Rate `yaml:"uplink" min:"1k"`
	Downlink units.Rate `yaml:"downlink" min:"1k"`
	Router   *Router    `yaml:"router"`
	Drop     *Drop      `yaml:"drop"`
}

// Drop is a time in which a subnet's downlink is slower. Its router is not told.
type Drop struct {
	Start    time.Duration `yaml:"start" min:"0s" max:"168h"`
	Duration time.Duration `yaml:"duration" required:"true" min:"1s" max:"168h"`
	Downlink units.Rate    `yaml:"downlink" required:"true" min:"1k"`
}

// Router is a MediaRouter whose cache holds every title.
type Router struct {
	Uplink         units.Rate        `yaml:"uplink" required:"true" min:"1k"`
	Policy         allocation.Policy `yaml:"policy"`
	TemporalWeight float64           `yaml:"temporalWeight" min:"0" max:"1"`
}

// Class is a group of viewers who are alike.
type Class struct {
	Name     string     `yaml:"name"`
	Count    int        `yaml:"count" required:"true" min:"1" max:"100000"`
	Uplink   units.Rate `yaml:"uplink" max:"100G"`
	Downlink units.Rate `yaml:"downlink" min:"1k" max:"100G"`
	// LinkKnown tells the engine the two rates, which it otherwise has to measure.
	LinkKnown bool          `yaml:"linkKnown"`
	Delay     time.Duration `yaml:"delay" min:"0s" max:"5s"`
	Screen    Screen        `yaml:"screen"`
	Subnet    string        `yaml:"subnet"`
	Arrivals  Arrivals      `yaml:"arrivals"`

	// Unreachable, EarlyExits and Crashes are shares of the class. A crash is a departure that tells nobody.
	Unreachable float64 `yaml:"unreachable" min:"0" max:"1"`
	EarlyExits  float64 `yaml:"earlyExits" min:"0" max:"1"`
	Crashes     float64 `yaml:"crashes" min:"0" max:"1"`
	// Seeks and Pauses are means for one viewer over the title's length.
	Seeks  float64 `yaml:"seeks" min:"0" max:"100"`
	Pauses float64 `yaml:"pauses" min:"0" max:"100"`
	// Linger is the longest that a viewer stays after the end.
	Linger time.Duration `yaml:"linger" min:"0s" max:"24h"`
	// LeaveAt, if set, is when all who are still there leave at once.
	LeaveAt time.Duration `yaml:"leaveAt" min:"1s" max:"168h"`
	// Patience is the total delay at which a viewer quits.
	Patience time.Duration `yaml:"patience" min:"1s" max:"24h"`
}

// Screen is in pixels. 0 is no limit.
type Screen struct {
	Width  int `yaml:"width" min:"1" max:"16384"`
	Height int `yaml:"height" min:"1" max:"16384"`
}

// Arrivals says when a class joins.
type Arrivals struct {
	Pattern string        `yaml:"pattern" oneOf:"Poisson Even Flash Daily"`
	Start   time.Duration `yaml:"start" min:"0s" max:"168h"`
	// Over is the span of the arrivals, and for a flash crowd their mean time after Start.
	Over time.Duration `yaml:"over" min:"0s" max:"168h"`
}

// Adaptation is as in a VideoChannel, with ways to turn it off for comparison.
type Adaptation struct {
	Mode      string         `yaml:"mode" oneOf:"Progressive Initial None"`
	Decision  layer.Strategy `yaml:"decision"`
	Switching layer.Strategy `yaml:"switching"`
	Interval  time.Duration  `yaml:"interval" min:"1s" max:"10m"`
}

// Sharing changes the engine's defaults, for comparison.
type Sharing struct {
	Enabled        bool          `yaml:"enabled"`
	Prefetch       string        `yaml:"prefetch" oneOf:"SoonMostNeeded RarestFirst InOrder"`
	PrefetchWindow time.Duration `yaml:"prefetchWindow" min:"0s" max:"24h"`
	// Bias fixes the upload bias p.
	Bias *float64 `yaml:"bias" min:"0" max:"1"`
}

// The values of the fields that take one of a list.
const (
	Independent = "Independent"
	Cube        = "Cube"

	Poisson = "Poisson"
	Even    = "Even"
	Flash   = "Flash"
	Daily   = "Daily"

	Progressive = "Progressive"
	Initial     = "Initial"
	None        = "None"

	SoonMostNeeded = "SoonMostNeeded"
	RarestFirst    = "RarestFirst"
	InOrder        = "InOrder"
)

func (s *Scenario) setDefaults() {
	*s = Scenario{
		Title:        Title{Ladder: Independent, Count: 1},
		Transmitters: Transmitters{MinReplicas: 1, Bandwidth: 1e9, Startup: 20 * time.Second, Delay: 10 * time.Millisecond},
		Capacity: Capacity{
			TargetLoad: capacity.DefaultTargetLoad, PrefetchFactor: capacity.DefaultPrefetchFactor,
			UploadUtilization: capacity.DefaultUploadUtilization, ScaleDownDelay: 5 * time.Minute,
		},
		Peers:      Seeders{Uplink: 100e6},
		Adaptation: Adaptation{Mode: Progressive, Decision: layer.QoE, Switching: layer.QoE},
		Sharing:    Sharing{Enabled: true, Prefetch: SoonMostNeeded, PrefetchWindow: mesh.DefaultConfig().PrefetchWindow},
	}
}

func (c *Class) setDefaults() {
	*c = Class{
		Uplink: 5e6, Downlink: 50e6, Delay: 15 * time.Millisecond, Patience: 10 * time.Minute,
		Arrivals: Arrivals{Pattern: Poisson, Over: time.Minute},
	}
}

func (r *Reservation) setDefaults() { r.Duration, r.WarmUp = time.Hour, 5*time.Minute }

func (r *Router) setDefaults() { r.TemporalWeight = allocation.DefaultTemporalWeight }
