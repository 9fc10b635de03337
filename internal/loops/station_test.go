package loops_test

import (
	"context"
	"encoding/binary"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/loops"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/transmitter"
	"github.com/shoalvideo/shoal/internal/units"
)

const (
	firstGroup = "239.77.0.0:7400"
	slot, gap  = 2 * time.Second, 250 * time.Millisecond
	// loopRate is that of a test title, with its overhead.
	loopRate = 720e3
)

func groupOf(loop int) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{239, 77, 0, byte(loop)}), 7400)
}

func broadcasting(group string) manifest.Settings {
	settings := manifest.DefaultSettings()
	settings.Delivery = manifest.Delivery{Mode: manifest.Broadcast, Broadcast: manifest.BroadcastSettings{ChunkSeconds: slot.Seconds(), Multicast: group}}
	return settings
}

// fleet is some transmitters of one film, whose datagrams are recorded rather than sent. Its clock starts at a slot's start.
type fleet struct {
	*WithT
	t     *testing.T
	store *testtitle.Store
	film  testtitle.Title
	log   *gbytes.Buffer
	began time.Time

	mu    sync.Mutex
	ready []string
	sent  []datagram
}

type datagram struct {
	from              string
	loop, piece, size int
	at                time.Duration
}

func story(t *testing.T, pieces int, tell func(f *fleet)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		f := &fleet{WithT: NewWithT(t), t: t, store: testtitle.NewStore(t), log: gbytes.NewBuffer(), began: time.Now()}
		f.film = testtitle.Publish(t, f.store, "film", "one", pieces)
		f.set(broadcasting(firstGroup))
		t.Cleanup(func() { time.Sleep(time.Minute) }) // Reads that nobody waits for come to an end.
		tell(f)
	})
}

func (f *fleet) set(settings manifest.Settings) {
	f.Expect(catalog.WriteSettings(f.t.Context(), f.store, "film", settings)).To(Succeed())
}

func (f *fleet) setReady(names ...string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.ready = names
}

func (f *fleet) members(context.Context) ([]string, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.ready, nil
}

type socket struct {
	*fleet
	name string
}

func (s socket) WriteToUDPAddrPort(d []byte, to netip.AddrPort) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sent = append(s.sent, datagram{s.name, int(to.Addr().As4()[3]), int(binary.BigEndian.Uint32(d[16:])), len(d), time.Since(s.began)})
	return len(d), nil
}

func (socket) Close() error { return nil }

// start runs a transmitter. One with no name is alone.
func (f *fleet) start(name string, bandwidth units.Rate) *transmitter.Transmitter {
	network := loops.Network{Self: name, Socket: socket{f, name}}
	if name != "" {
		network.Members = f.members
	}
	tr := transmitter.New(transmitter.Config{Store: f.store, Bandwidth: bandwidth, Loops: network, Log: slog.New(slog.NewTextHandler(f.log, nil))})
	go tr.Loop(f.t.Context())
	return tr
}

// until lets time pass to the start of a slot, counted from the story's first.
func (f *fleet) until(number int) {
	time.Sleep(time.Until(f.began.Add(time.Duration(number) * slot)))
	synctest.Wait()
}

func (f *fleet) during(number int) []datagram {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(f.sent), func(d datagram) bool { return int(d.at/slot) != number })
}

// owners lists, by loop, who sent in a slot, with a plus between any two.
func (f *fleet) owners(number, loops int) []string {
	senders := make([][]string, loops)
	for _, d := range f.during(number) {
		if !slices.Contains(senders[d.loop], d.from) {
			senders[d.loop] = append(senders[d.loop], d.from)
		}
	}
	var owners []string
	for _, names := range senders {
		owners = append(owners, strings.Join(names, "+"))
	}
	return owners
}

func size(datagrams []datagram, keep func(datagram) bool) (bytes int) {
	for _, d := range datagrams {
		if keep == nil || keep(d) {
			bytes += d.size
		}
	}
	return bytes
}

func TestLoopsFollowTheEpochAndArePacedAndCounted(t *testing.T) {
	story(t, 7, func(f *fleet) {
		time.Sleep(700 * time.Millisecond)
		tr := f.start("", 0)
		f.until(6)
		total := size(f.during(1), nil)
		for number := 2; number < 6; number++ {
			sent, pieces := f.during(number), map[int][]int{}
			for _, d := range sent {
				pieces[d.loop] = slices.Compact(append(pieces[d.loop], d.piece))
			}
			f.Expect(pieces).To(Equal(map[int][]int{0: {0}, 1: {1 + number%2}, 2: {3 + number%4}}))
			f.Expect(sent[0].at % slot).To(Equal(gap))
			for quarter := range time.Duration(4) {
				part := size(sent, func(d datagram) bool { return (d.at%slot-gap)*4/(slot-gap) == quarter })
				f.Expect(float64(part) / float64(size(sent, nil))).To(BeNumerically("~", 0.25, 0.1))
			}
			f.Expect(float64(size(sent, nil)) * 8 / slot.Seconds()).To(BeNumerically("~", 3*loopRate, 0.1*loopRate))
			total += size(sent, nil)
		}
		f.Expect(tr.Loops()).To(Equal(loops.StationAccount{Sending: 3, SentBytes: int64(total)}))
		f.Expect(tr.Usage().BlockBytes).To(BeEquivalentTo(total))
		f.Expect(tr.Usage().Egress).To(BeNumerically(">", 2*loopRate))
		f.Expect(f.log.Contents()).To(BeEmpty())
	})
}

func TestEachLoopIsSentOnceAndAReplicaMovesOnlyItsShare(t *testing.T) {
	const count = 7
	story(t, 4*count-5, func(f *fleet) {
		f.setReady("a", "b")
		for _, name := range []string{"a", "b", "c"} {
			f.start(name, 0)
			time.Sleep(100 * time.Millisecond)
		}
		f.until(1)
		f.setReady("a", "b", "c")
		f.until(3)
		f.setReady("b", "c")
		f.until(6)

		before, joined, left := f.owners(2, count), f.owners(3, count), f.owners(5, count)
		f.Expect(before).To(And(HaveEach(BeElementOf("a", "b")), ContainElements("a", "b")))
		f.Expect(joined).To(ContainElements("a", "c"))
		f.Expect(f.owners(4, count)).To(Equal(joined))
		for loop := range count {
			f.Expect(joined[loop]).To(BeElementOf(before[loop], "c"))
			f.Expect(left[loop]).To(BeElementOf("b", "c"))
			f.Expect(joined[loop]).To(BeElementOf(left[loop], "a"))
		}
		for number := 3; number < 6; number++ {
			f.Expect(f.during(number)).To(HaveLen(len(f.during(2))), "no airing is lost or doubled as loops move")
		}
	})
}

func TestOnlyABroadcastChannelWithAGroupIsSent(t *testing.T) {
	story(t, 1, func(f *fleet) {
		asMesh := broadcasting(firstGroup)
		asMesh.Delivery.Mode = manifest.Mesh
		f.start("", 0)
		number := 0
		sendsWith := func(settings manifest.Settings) bool {
			f.set(settings)
			number += 14
			f.until(number)
			return len(f.during(number-1)) > 0
		}
		f.Expect(sendsWith(broadcasting(""))).To(BeFalse())
		f.Expect(sendsWith(broadcasting(firstGroup))).To(BeTrue())
		f.Expect(sendsWith(asMesh)).To(BeFalse())
		f.Expect(f.log.Contents()).To(BeEmpty())
		f.Expect(sendsWith(broadcasting("10.0.0.1:7400"))).To(BeFalse())
		f.Expect(f.log).To(gbytes.Say(`cannot loop a channel.*film.*10.0.0.1:7400 is not an IPv4 multicast group`))
		f.Expect(sendsWith(broadcasting(firstGroup))).To(BeTrue())
		f.Expect(catalog.Delete(f.t.Context(), f.store, "film")).To(Succeed())
		f.until(number + 5)
		f.Expect(f.during(number + 4)).To(BeEmpty())
	})
}

func TestLoopsComeFirstUnderTheCapAndThosePastTheirShareAreRefused(t *testing.T) {
	const bandwidth, slots = 3 * loopRate, 6
	story(t, 7, func(f *fleet) {
		tr := f.start("", bandwidth)
		handler := tr.Handler()
		for range 20 {
			go func() {
				for ctx := f.t.Context(); ctx.Err() == nil; {
					handler.ServeHTTP(httptest.NewRecorder(), httptest.NewRequestWithContext(ctx, http.MethodGet, f.film.BlockPath(0, 0), nil))
				}
			}()
		}
		f.until(2)
		before, loopedBefore := tr.Account().TotalBytes, tr.Loops().SentBytes
		f.until(2 + slots)
		rate := func(bytes int64) float64 { return float64(bytes) * 8 / (slots * slot.Seconds()) }
		f.Expect(rate(tr.Account().TotalBytes - before)).To(BeNumerically("~", bandwidth, 0.02*bandwidth))
		f.Expect(rate(tr.Loops().SentBytes - loopedBefore)).To(BeNumerically("~", 2*loopRate, 0.1*loopRate))
		f.Expect(f.during(4)).To(HaveEach(WithTransform(func(d datagram) int { return d.loop }, BeElementOf(0, 1))))
		f.Expect(tr.Loops()).To(And(HaveField("Sending", int64(2)), HaveField("Refused", int64(1)), HaveField("MissedBlocks", BeZero())))
		f.Expect(f.log).To(gbytes.Say(`some loops are not sent.*loops=3 unsent=1`))
	})
}

func TestAStoreThatFailsCostsOnlyWhatItDoesNotGive(t *testing.T) {
	story(t, 3, func(f *fleet) {
		f.store.Intercept(func(_ context.Context, _, key string) error {
			if strings.HasSuffix(key, "/1.bin") {
				return errors.New("bad sector")
			}
			return nil
		})
		tr := f.start("", 0)
		f.until(4)
		f.Expect(f.during(3)).To(HaveLen(2 * len(f.during(2))))
		f.Expect(tr.Loops().MissedBlocks).To(BeNumerically(">=", testtitle.BlocksPerPiece))
		f.Expect(f.log).To(gbytes.Say(`not sent whole.*loop=1.*bad sector`))
		f.store.Intercept(nil)
		f.until(7)
		f.Expect(f.during(6)).To(HaveLen(len(f.during(3))))
	})
}
