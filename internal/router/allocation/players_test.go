package allocation_test

import (
	"fmt"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/router/allocation"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	segmentLength, segments = 2 * time.Second, 45
	fullBuffer              = 30 * time.Second
)

// renditions are in bytes a second.
var renditions = []float64{5000, 11_000, 25_000}

// plainPlayer loads one segment after another, in the best rendition that the last ones' speed allows.
type plainPlayer struct {
	*rig
	name   string
	loaded int
	speed  float64
	// dry is when the buffer runs out, and delayed sums the start-up and the stalls.
	dry, delayed time.Duration
}

func (p *plainPlayer) load() {
	rendition := 0
	for rendition+1 < len(renditions) && renditions[rendition+1] < 0.8*p.speed {
		rendition++
	}
	const blocks = 4
	size, asked, left := int(renditions[rendition]*segmentLength.Seconds()), p.Now(), blocks
	w := allocation.Waiter{Client: p.name, Urgency: wire.Urgency{Temporal: allocation.Unstated, Quality: allocation.Unstated}, Undated: true}
	for range blocks {
		p.askFor(size/blocks, w).then = func() {
			if left--; left == 0 {
				p.receive(size, p.Now()-asked)
			}
		}
	}
}

func (p *plainPlayer) receive(size int, took time.Duration) {
	p.delayed += max(0, p.Now()-p.dry)
	p.dry = max(p.dry, p.Now()) + segmentLength
	speed := float64(size) / took.Seconds()
	p.speed = min(speed, (p.speed+speed)/2)
	if p.loaded++; p.loaded < segments {
		p.After(max(0, p.dry-p.Now()-fullBuffer), p.load)
	}
}

// delayOfPlainPlayers is the mean for a dozen, on a link that drops to a share of linkRate. They need 0.6.
func delayOfPlainPlayers(g *WithT, policy allocation.Policy, share float64) float64 {
	var delays time.Duration
	for _, gap := range []time.Duration{2500 * time.Millisecond, 3 * time.Second, 4 * time.Second} {
		r, players := newRig(policy), make([]plainPlayer, 12)
		for i := range players {
			players[i] = plainPlayer{rig: r, name: fmt.Sprint(i), dry: time.Duration(i) * gap}
			r.After(players[i].dry, players[i].load)
		}
		r.run(20 * time.Second)
		r.wire.SetRate(8 * linkRate * share)
		r.run(10 * time.Minute)
		for _, p := range players {
			g.Expect(p.loaded).To(Equal(segments))
			delays += p.delayed
		}
	}
	return delays.Seconds() / 36
}

func TestPlainPlayersFareAboutAsWellAsUnderFIFO(t *testing.T) {
	g := NewWithT(t)
	for _, share := range []float64{1, 0.55, 0.45} {
		fifo := delayOfPlainPlayers(g, allocation.FIFO, share)
		for _, policy := range production {
			delay := delayOfPlainPlayers(g, policy, share)
			t.Logf("at %g: FIFO %.1f s, %s %.1f s", share, fifo, policy, delay)
			g.Expect(delay).To(BeNumerically("<", 1.2*fifo+1), "%s at %g", policy, share)
		}
	}
}

func TestAViewerWithoutDeadlinesGoesAfterOneAboutToStallAndBeforeQuality(t *testing.T) {
	r, order := newRig(allocation.Weighted), ""
	for name, w := range map[string]allocation.Waiter{
		"a": {Urgency: wire.Urgency{Due: 3 * time.Second}},
		"b": {Urgency: wire.Urgency{Quality: 1, Due: 14 * time.Second}, Undated: true},
		"c": {Urgency: wire.Urgency{Temporal: allocation.Unstated, Quality: allocation.Unstated}, Undated: true},
		"d": {Urgency: wire.Urgency{Temporal: 1}, Undated: true},
		"e": {Urgency: wire.Urgency{Temporal: 1, Quality: 1, Due: 5 * time.Second, Optional: true}},
	} {
		w.Client = name
		r.askFor(2*blockSize, w).then = func() { order += name }
	}
	r.run(time.Minute)
	NewWithT(t).Expect(order).To(Equal("abcde"))
}
