package ingest_test

import (
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/testclip"
)

func TestAStreamOutlastsItsPublishersWithSoundInStep(t *testing.T) {
	t.Parallel()
	s := newStudio(t)
	s.config.EndOnStop, s.config.Ladder.Renditions = true, []ladder.Rendition{{Height: 54}, {Height: 28}}
	s.start()
	s.Expect(s.current().OffAir()).To(BeTrue())

	// RTMP's timestamps outgrow their 24 bits within the first second.
	stop := publish(t, signal{muted: true, from: "16776.8"}, s.rtmp(channel+"/"+key)...)
	s.awaitPictures(25)
	began := s.current()
	s.Expect(began.Levels(false)).To(HaveLen(2))
	s.Expect(stop()).To(BeEmpty())
	s.Eventually(s.head).Should(HaveField("State", manifest.Waiting))

	publish(t, signal{size: "64x64", rate: 50}, s.srt(channel+"/"+key)...)
	s.awaitPictures(60)
	s.Expect(s.current()).To(Equal(began))
	s.stop()
	s.Expect(s.head().State).To(Equal(manifest.Ended))

	r := s.recording()
	pictures, tones := r.pictures("h264-54p"), r.tones(25)
	s.Expect(pictures).To(HaveLen(25 * r.Pieces))
	s.Expect(pictures).To(MatchRegexp(`^[wg]{25,}(w{25,}|g{25,})[WG]{50,}$`), "the first publisher, its last picture, and the second, padded")
	s.Expect(len(tones)).To(BeNumerically("~", len(pictures), 1))
	heard, astray := 0, 0
	for frame, tone := range tones {
		if tone {
			if heard++; !strings.Contains(pictures[max(frame-1, 0):min(frame+2, len(pictures))], "W") {
				astray++
			}
		}
	}
	s.Expect(heard).To(BeNumerically(">=", 5))
	s.Expect(astray).To(BeNumerically("<=", s.figures().Overloaded), "%s\n%v", pictures, tones)
}

func TestAStreamOutlastsTheIngestAndAnAbsentStore(t *testing.T) {
	t.Parallel()
	s := newStudio(t)
	s.start()
	publish(t, signal{}, s.rtmp(channel+"/"+key)...)
	s.awaitPictures(10)
	s.stop()
	began, left := s.current(), s.head()
	s.Expect(left.State).NotTo(Equal(manifest.Ended))

	s.config.EndOnStop = true
	s.start()
	s.Eventually(s.head).Should(And(HaveField("State", manifest.Waiting), HaveField("Next", BeNumerically(">", left.Next))))
	s.store.away.Store(true)
	publish(t, signal{from: "2147482"}, s.rtmp(channel+"/"+key)...) // Its timestamps soon wrap.
	s.Eventually(s.figures).Should(HaveField("Queued", BeNumerically(">=", 2)))
	s.store.away.Store(false)
	s.awaitPictures(25)
	s.stop()

	s.Expect(s.current()).To(Equal(began))
	s.Expect(s.figures().Failures).To(BeZero())
	r := s.recording()
	s.Expect(r.pictures("h264-54p")).To(And(HaveLen(25*r.Pieces), MatchRegexp(`^[wg]{25,}b{25,}[wg]{25,}$`)))
}

func TestAStreamEndsWhenItsLadderChangesOrItsPublisherStaysAway(t *testing.T) {
	t.Parallel()
	s := newStudio(t)
	s.start()
	publish(t, signal{}, s.rtmp(channel+"/"+key)...)
	s.awaitPictures(1)
	s.stop()
	first := s.current()

	s.config.Ladder.MaxHeight = 36
	s.start()
	s.Expect(s.head().State).To(Equal(manifest.Ended))
	s.stop()

	s.config.Stream.ReconnectWindow = 100 * time.Millisecond
	s.start()
	stop := publish(t, signal{}, s.rtmp(channel+"/"+key)...)
	s.awaitPictures(1)
	stop()
	s.Eventually(s.head).Should(HaveField("State", manifest.Ended))
	s.Expect(s.current().Revision).NotTo(Equal(first.Revision))
	s.Expect(s.current().Tracks[0].Height).To(Equal(36))
	s.Eventually(catalog.Recordings).WithArguments(t.Context(), s.store, channel).Should(HaveLen(2))
}

func TestARefusedPublisherIsToldWhyAndASilentOneIsReplaced(t *testing.T) {
	t.Parallel()
	s := newStudio(t)
	var wanted atomic.Value
	wanted.Store("an-old-key")
	s.config.Key = func() (string, error) { return wanted.Load().(string), nil }
	s.start()
	try := func(to []string) string { return s.refused(slices.Concat(signal{}.args(), to)...) }

	s.Expect(try(s.rtmp(channel + "/" + key))).To(ContainSubstring("Server error: wrong stream key"))
	s.Expect(try(s.srt(channel + "/" + key))).To(ContainSubstring("Incorrect passphrase"))
	wanted.Store(key)
	s.Expect(try(s.rtmp("sesame/" + channel))).To(ContainSubstring("no channel of that name"))
	s.Expect(s.current().OffAir()).To(BeTrue())

	kill := publish(t, signal{}, s.srt(channel+"/"+key)...)
	s.Eventually(s.figures).Should(HaveField("Publishing", true))
	s.Expect(try(s.rtmp(channel+"//"+key))).To(ContainSubstring("already has a publisher"), "a server URL may end with a slash")
	refused := s.Stats().Refused
	s.Expect(refused["key"]).To(BeNumerically(">=", 2), "SRT may repeat its handshake")
	s.Expect([]int64{refused["channel"], refused["busy"], refused["error"]}).To(Equal([]int64{1, 1, 0}))
	s.Expect(s.figures()).To(And(HaveField("Publishing", true), HaveField("Publishers", BeEquivalentTo(1))))
	s.Expect(string(s.log.Contents())).To(And(ContainSubstring("wrong stream key"), Not(ContainSubstring("sesame"))))

	kill() // SRT gives no word of that.
	time.Sleep(3500 * time.Millisecond)
	var turnedAway int64
	s.Eventually(func() int64 {
		// On a loaded machine the ingest may have got the last bytes late, so a refused encoder tries again.
		if busy := s.Stats().Refused["busy"]; busy > turnedAway {
			turnedAway = busy
			publish(t, signal{}, s.rtmp(channel+"/"+key)...)
		}
		return s.figures().Publishers
	}).Should(BeEquivalentTo(2))
	s.Expect(string(s.log.Contents())).To(MatchRegexp("another publisher came|sent nothing for 10s"), "SRT's own timeout must not come first")
}

func TestVP9HasItsFallbackAndResumes(t *testing.T) {
	testclip.UseVP9Helper(t)
	s := newStudio(t)
	s.config.Ladder.Codec, s.config.Stream.Descriptions = manifest.CodecVP9SVC, true
	s.start()
	publish(t, signal{size: "128x72"}, s.rtmp(channel+"/"+key)...)
	s.awaitPictures(10)
	s.stop()
	s.config.EndOnStop = true
	s.start()
	s.Expect(string(s.log.Contents())).To(ContainSubstring("the stream resumes"))
	s.stop()

	r := s.recording()
	for _, track := range []string{"vp9-72p", "h264-72p"} {
		s.Expect(r.pictures(track)).To(And(HaveLen(25*r.Pieces), MatchRegexp(`^w+g[wg]+$`)), track)
	}
}
