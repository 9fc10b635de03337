package timeline

import (
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
)

const period = 40 * time.Millisecond

var (
	rate  = ffmpeg.Ratio{Num: 25, Den: 1}
	start = time.Unix(1_800_000_000, 0)
)

// rig drives a timeline as the ingest does, with encoders that take a given time.
type rig struct {
	*Timeline
	now          time.Time
	fresh, stale time.Duration
	uses         map[Use]int
	filler       int
}

func newRig() *rig { return &rig{Timeline: Begin(rate, start, start), now: start, uses: map[Use]int{}} }

func (r *rig) encode(took time.Duration) {
	r.now = r.now.Add(took)
	r.Encoded(r.now, took)
}

func (r *rig) waitUntil(at time.Time) {
	for r.now.Before(at) {
		if r.Fill(r.now) {
			r.filler++
			r.encode(r.stale)
		} else {
			r.now = r.now.Add(min(r.Wait(r.now), at.Sub(r.now)))
		}
	}
}

// send has frames come at even steps, and returns when the next one would.
func (r *rig) send(at time.Time, step time.Duration, frames int) time.Time {
	for range frames {
		r.waitUntil(at)
		filler, use := r.Frame(r.now)
		for range filler {
			r.encode(r.stale)
		}
		switch r.filler, r.uses[use] = r.filler+filler, r.uses[use]+1; use {
		case Show:
			r.encode(r.fresh)
		case Repeat:
			r.encode(r.stale)
		}
		at = at.Add(step)
	}
	return at
}

func TestAPauseThatIsMadeUpInTimeLosesNothing(t *testing.T) {
	g, r := NewWithT(t), newRig()
	at := r.send(start, period, 100)
	r.send(r.send(at.Add(time.Second), 0, 25), period, 100)
	g.Expect(r.uses).To(Equal(map[Use]int{Show: 225}))
	g.Expect(r.filler).To(BeZero())
}

func TestFramesThatPiledUpAtTheStartAreKept(t *testing.T) {
	g, r := NewWithT(t), newRig()
	r.Timeline = Begin(rate, start.Add(-2*time.Second), start)
	r.send(r.send(start, 0, 40), period, 100)
	g.Expect(r.uses).To(Equal(map[Use]int{Show: 140}))
	g.Expect(r.origin).To(Equal(start.Add(-40 * period)))
}

func TestABurstAfterAStallDoesNotRunAheadOfTheClock(t *testing.T) {
	g, r := NewWithT(t), newRig()
	at := r.send(start, period, 100)
	r.send(r.send(at.Add(5*time.Second), 0, 125), period, 100)
	g.Expect(r.filler).To(Equal(125))
	g.Expect(r.uses[Early]).To(Equal(125 - int(MaxLead/period)))
	g.Expect(r.Lag(r.now)).To(Equal(-MaxLead - period))
}

func TestFillerStartsAsSoonAsThePublisherLeaves(t *testing.T) {
	r := newRig()
	at := r.send(start, period, 100)
	r.Left()
	r.waitUntil(at.Add(time.Second))
	NewWithT(t).Expect(r.filler).To(Equal(25))
}

func TestAPublisherWhoseClockIsWrongDoesNotDrift(t *testing.T) {
	for _, wrong := range []time.Duration{-period / 1000, period / 1000} {
		g, r := NewWithT(t), newRig()
		const frames = 250_000 // 10 s off in all
		r.send(start, period+wrong, frames)
		g.Expect(r.origin).To(Equal(start))
		g.Expect(r.Lag(r.now)).To(And(BeNumerically(">=", -MaxLead-period), BeNumerically("<=", MaxLag)))
		g.Expect(r.uses[Early] + r.filler).To(BeNumerically("<=", frames/1000))
	}
}

func TestFramesAreDueOnTimeAfterYears(t *testing.T) {
	const seconds = 1001 * 300_000
	timeline := Begin(ffmpeg.Ratio{Num: 60000, Den: 1001}, start, start)
	timeline.frames = 60000 * 300_000
	NewWithT(t).Expect(timeline.Lag(start.Add(seconds * time.Second))).To(BeZero())
}

func TestSlowEncodersLosePicturesButNoSound(t *testing.T) {
	g, r := NewWithT(t), newRig()
	r.fresh, r.stale = period*3/2, period/2
	r.send(start, period, 2000)
	g.Expect(r.uses[Repeat]).To(BeNumerically("~", 1000, 50))
	g.Expect(r.uses[Skip] + r.uses[Early] + r.filler).To(BeZero())
	g.Expect(r.Lag(r.now)).To(BeNumerically("<=", MaxLag+period))
}

func TestHopelessEncodersHaveABoundedBacklog(t *testing.T) {
	g, r := NewWithT(t), newRig()
	r.fresh, r.stale = 3*period, 2*period
	end := r.send(start, period, 2000)
	g.Expect(r.uses[Skip]).To(BeNumerically("~", 950, 50))
	g.Expect(r.now.Sub(end)).To(BeNumerically("<=", MaxBacklog+period))
}

func TestARestartIsMadeUpForUnlessItIsLong(t *testing.T) {
	for away, filler := range map[time.Duration]int{4 * time.Second: 125, time.Hour: 25, -time.Hour: 0} {
		r := newRig()
		r.Timeline = Resume(rate, start.Add(-away), start)
		r.waitUntil(start.Add(time.Second))
		NewWithT(t).Expect(r.filler).To(Equal(filler), "away for %v", away)
	}
}

func TestTheStreamStaysNearTheClockWhateverThePublisherDoes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := newRig()
		for range 20 {
			if rapid.Bool().Draw(t, "leaves") {
				r.Left()
			}
			pause := time.Duration(rapid.IntRange(0, 8000).Draw(t, "pause")) * time.Millisecond
			step := time.Duration(rapid.IntRange(0, 200).Draw(t, "step")) * time.Millisecond
			r.send(r.now.Add(pause), step, rapid.IntRange(1, 50).Draw(t, "frames"))
			lag := r.now.Sub(start) - time.Duration(r.uses[Show]+r.filler)*period
			if lag < -MaxLead-period || lag > MaxLag || lag != r.Lag(r.now) {
				t.Fatalf("the stream is %v behind, and says %v", lag, r.Lag(r.now))
			}
		}
	})
}
