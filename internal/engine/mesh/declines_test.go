package mesh

import (
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/engine"
)

const soundCell = 2

func ladderEngine(change func(*Config)) *Engine {
	config := DefaultConfig()
	change(&config)
	e := New(0, config, ladderTitle)
	for piece := range pieces {
		e.Described(piece, ladderBlocks(piece))
	}
	e.Select([]int{soundCell}, titleRate/2)
	e.TrackerLost()
	return e
}

// behindRouter answers every fetch at once until the urgent window is whole, and returns them all.
func behindRouter(t *testing.T, e *Engine, now time.Duration, declines func(engine.Fetch) bool) (all []engine.Fetch) {
	for fetches := only[engine.Fetch](e.Step(now)); len(fetches) > 0; fetches = only[engine.Fetch](e.Step(now)) {
		if all = append(all, fetches...); len(all) > 100 {
			t.Fatalf("it asks without end: %v", fetches)
		}
		for _, f := range fetches {
			if declines(f) {
				e.FetchDeclined(now, f.Block)
			} else {
				e.Fetched(now, f.Block, hashOf(f.Block))
			}
		}
	}
	return all
}

func TestOnlyWhatALowerLayerCanReplaceIsOptional(t *testing.T) {
	g := NewWithT(t)
	const now = time.Minute
	never := func(engine.Fetch) bool { return false }
	fetches := behindRouter(t, ladderEngine(func(*Config) {}), now, never)
	g.Expect(fetches).To(HaveLen(21))
	for _, f := range fetches {
		lead := ladderTitle.Start(f.Block.Piece)
		if ladderBlocks(f.Block.Piece)[f.Block.Index].Cell == soundCell {
			g.Expect(f).To(And(HaveField("Optional", false), HaveField("Due", lead)))
		} else {
			g.Expect(f).To(And(HaveField("Optional", true), HaveField("Due", max(0, lead-fallbackTime))))
		}
	}
	g.Expect(behindRouter(t, ladderEngine(func(c *Config) { c.Adaptation.Fixed = true }), now, never)).To(HaveEach(HaveField("Optional", false)))
	g.Expect(behindRouter(t, ladderEngine(func(c *Config) { c.Device = smallScreen }), now, never)).To(HaveEach(HaveField("Optional", false)))
}

func TestAViewerWhoIsDeclinedAllThatIsOptionalPlaysTheLowestLayer(t *testing.T) {
	g := NewWithT(t)
	e := ladderEngine(func(*Config) {})
	behindRouter(t, e, 0, func(f engine.Fetch) bool { return f.Optional })
	e.inventory.recheck(0)
	expectFetches(t, e.Step(second))
	g.Expect(e.Buffered()).To(Equal(14 * second))
	g.Expect(e.Layer(0).Height).To(Equal(360))
}

func TestOneDeclineLowersTheLayerOfThePiecesThatFollow(t *testing.T) {
	e := ladderEngine(func(*Config) {})
	e.server.speed = speedometer{bytes: 1e9, seconds: 1}
	e.server.intake = e.server.speed
	behindRouter(t, e, 0, func(f engine.Fetch) bool { return f.Optional && f.Block.Piece == 0 })
	NewWithT(t).Expect(e.Layer(6).Height).To(Equal(360))
}

func TestADeclineOfWhatIsNeededIsRetriedAfterAPause(t *testing.T) {
	g := NewWithT(t)
	e := ladderEngine(func(c *Config) { c.Device = smallScreen })
	g.Expect(behindRouter(t, e, 0, func(engine.Fetch) bool { return true })).To(HaveLen(minFetches))
	behindRouter(t, e, second, func(engine.Fetch) bool { return false })
	g.Expect(e.Buffered()).To(Equal(14 * second))
}

func TestABlockThatHangsAtAFailingServerIsAskedOfANeighbour(t *testing.T) {
	e := newEngine(0, nil)
	e.TrackerLost()
	expectFetches(t, e.Step(0), block(0, 0), block(0, 1))
	link(e, peerA, 0, 1)
	e.FetchFailed(second, block(0, 1))
	e.Step(second)
	NewWithT(t).Expect(e.requestFor(block(0, 0))).To(BeNumerically(">=", 0))
}
