package main

import (
	"crypto/ed25519"
	"crypto/sha256"
	"math"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/sim/livesim"
	"github.com/shoalvideo/shoal/internal/sim/scenario"
	"github.com/shoalvideo/shoal/internal/units"
	"github.com/shoalvideo/shoal/internal/wire"
)

// This is the set-up of Bartosz Biskupski's MeshTV. Rates are in kbit/s.
const (
	meshTVTransmitter = 5000
	meshTVRate        = 1500
	meshTVChunk       = 4096
	// A piece has this many chunks, and so lasts about a second.
	meshTVChunks = 50

	// The published 5,000 would take well over ten minutes a run.
	defaultPeers = 500
)

// peerClass is a share of a thesis's peers.
type peerClass struct {
	name                    string
	downlink, uplink, share float64
}

var meshTVClasses = []peerClass{{"A", 10000, 5000, 0.15}, {"B", 3000, 1000, 0.25}, {"C", 1500, 384, 0.40}, {"D", 784, 128, 0.20}}

func (c peerClass) of(peers int) int { return int(math.Round(c.share * float64(peers))) }

// viewers all start at time 0.
func (c peerClass) viewers(count int) scenario.LiveClass {
	return scenario.LiveClass{Name: c.name, Count: count, Uplink: units.Rate(1000 * c.uplink), Downlink: units.Rate(1000 * c.downlink)}
}

func meanUplink() (mean float64) {
	for _, c := range meshTVClasses {
		mean += c.share * c.uplink
	}
	return mean
}

// fairShare is U/N: what each peer downloads if no uplink is idle.
func fairShare(peers int) float64 { return meanUplink() + meshTVTransmitter/float64(peers) }

// idealDegree is the out-degree at which each of an uplink's receivers gets a K-th of the fair share.
func idealDegree(uplink float64, peers, senders int) float64 {
	return uplink * float64(senders) / fairShare(peers)
}

// controlOverhead is the thesis's estimate, as a share of the media: a request and K notifications of 48 bytes for each chunk.
func controlOverhead(senders int) float64 { return 48 * float64(senders+1) / meshTVChunk }

// meshTVConfig is the published one, but for notifications, which are gathered as Shoal's viewers gather them.
func meshTVConfig() live.Config {
	config := live.ThesisConfig()
	config.Gather = live.DefaultConfig().Gather
	return config
}

// thesisTrial has the thesis's packets and delays. Links still take as long to open as WebRTC's.
func thesisTrial(config live.Config, source *livesim.Source, transmitter float64, length time.Duration, viewers []scenario.LiveClass) livesim.Trial {
	const ms = time.Millisecond
	transport := livesim.WebRTC
	transport.Payload, transport.Header, transport.Ack, transport.Burst = 1460, 40, 0, 4500
	transport.Delays = []time.Duration{50 * ms, 100 * ms, 150 * ms, 200 * ms}
	return livesim.Trial{
		Scenario: &scenario.Live{
			Stream: scenario.Stream{Duration: length}, Viewers: viewers,
			Transmitters: scenario.LiveTransmitters{Replicas: 1, Bandwidth: units.Rate(1000 * transmitter)},
		},
		Seed: 1, Source: source, Transport: &transport, Config: &config,
		Push: &live.PushConfig{Pieces: int(config.Delay / source.PieceDuration)},
	}
}

// constantSource repeats one piece, under a seal of the real size.
func constantSource(rate float64, shape live.Piece, levels ...live.Level) *livesim.Source {
	bytes := 0
	for _, block := range shape.Blocks {
		bytes += block.Size
	}
	return &livesim.Source{
		PieceDuration: engine.TransferTime(bytes, 1000*rate), Levels: levels,
		Piece: func(number int, at time.Duration) (*live.Piece, error) {
			p := shape
			p.Number, p.At, p.Sealed = number, at, make([]byte, len(p.Blocks)*sha256.Size+ed25519.SignatureSize)
			return &p, nil
		},
	}
}

func meshTVSource(descriptions int) *livesim.Source {
	var levels []live.Level
	for m := 1; m <= descriptions; m++ {
		levels = append(levels, live.Level{Demand: wire.Demand{Descriptions: m}, Rate: 1000 * meshTVRate * float64(m) / float64(descriptions)})
	}
	blocks := slices.Repeat([]engine.Block{{Cell: -1, Size: meshTVChunk}}, meshTVChunks)
	return constantSource(meshTVRate, live.Piece{Blocks: blocks, Coded: meshTVChunks, Descriptions: descriptions}, levels...)
}
