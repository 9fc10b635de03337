package tracker

import (
	"encoding/base64"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/forwarded"
	"github.com/shoalvideo/shoal/internal/httpjson"
	"github.com/shoalvideo/shoal/internal/wire"
)

func (f *fleet) rows(base string, names ...wire.RowName) ([]wire.Row, error) {
	answer, err := httpjson.Get[wire.Rows](f.t.Context(), f.proxy.Client(), base+wire.RowsPath+"?"+wire.EncodeRowQuery(names))
	return answer.Rows, err
}

func TestRowsComeFromAnyTrackerAndKeepToTheAskersSite(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 2, trusting("127.0.0.1/32"))
	f.addRouter("office", "10.1.0.0/16")
	news, sport := f.dial(f.proxy.URL, "news", "a", nil), f.dial(f.proxy.URL, "sport", "b", nil)
	inside := f.dial(f.proxy.URL, "news", "c", http.Header{forwarded.Header: {"10.1.0.1"}})
	names := []wire.RowName{{Channel: "news", Revision: "r"}, {Channel: "sport", Revision: "r"}, {Channel: "made-up", Revision: "r"}}
	poll := func(base string) ([]wire.Row, error) {
		news.ask()
		sport.ask()
		inside.ask()
		return f.rows(base, names...)
	}
	row := func(channel string, c *client) wire.Row {
		return wire.Row{Channel: channel, Version: c.id().String(), Peers: []wire.PeerID{c.id()}}
	}
	for _, entrance := range f.entrances() {
		f.Eventually(poll).WithArguments(entrance).Should(ConsistOf(row("news", news), row("sport", sport)))
		f.Eventually(poll).WithArguments(f.relay("10.1.0.2", routerToken, entrance)).Should(ConsistOf(row("news", inside)))
	}

	names[0].Version, names[1].Version = news.id().String(), sport.id().String()
	f.Eventually(poll).WithArguments(f.proxy.URL).Should(BeEmpty())
	sport.announce.Private = true
	f.Eventually(poll).WithArguments(f.proxy.URL).Should(ConsistOf(wire.Row{Channel: "sport"}))

	for _, r := range f.replicas {
		f.Expect(r.Stats()).To(And(HaveField("Viewers", 3), HaveField("Channels", HaveLen(2))), "polls are not demand")
		r.mu.Lock()
		f.Expect(r.samples).To(HaveLen(2))
		r.mu.Unlock()
	}
}

func TestABadPollIsRefused(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 1)
	for _, names := range [][]wire.RowName{
		nil, {{Channel: "..", Revision: "r"}}, {{Channel: "news"}}, slices.Repeat([]wire.RowName{{Channel: "news", Revision: "r"}}, wire.MaxRows+1),
	} {
		_, err := f.rows(f.proxy.URL, names...)
		f.Expect(err).To(MatchError(ContainSubstring("400")), "%v", names)
	}
}

func TestPostsAreRelayedWithinTheirLimits(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 1, func(c *Config) { c.Interval = time.Second })
	from, to, stranger := f.dial(f.proxy.URL, "news", "a", nil), f.dial(f.proxy.URL, "news", "b", nil), f.dial(f.proxy.URL, "sport", "c", nil)
	post := func(c *client, text string) {
		c.write(wire.ToTracker{Signal: &wire.Signal{Peer: to.id(), Kind: wire.Post, SDP: text}})
		c.ask()
	}
	longest := base64.StdEncoding.EncodeToString(wire.Encode(wire.Shuffle{Entries: slices.Repeat([]wire.ViewEntry{{Peer: 1, Age: math.MaxInt32}}, wire.MaxShuffled)}))
	for _, c := range []*client{from, stranger, to} {
		c.ask()
	}
	post(stranger, longest)
	post(from, strings.Repeat("A", maxPostSize+1))
	post(from, longest)
	f.Expect(to.read().Signal).To(Equal(&wire.Signal{Peer: from.id(), Kind: wire.Post, SDP: longest}))
}

func TestPostsLeaveRoomForOffers(t *testing.T) {
	c := &connection{outbox: make(chan wire.FromTracker, outboxSize)}
	for post := (wire.Signal{Kind: wire.Post}); c.takes(post) && c.send(wire.FromTracker{Signal: &post}); {
		continue
	}
	if len(c.outbox) != outboxSize/2 || !c.takes(wire.Signal{Kind: wire.Offer}) {
		t.Errorf("posts took %d of %d places", len(c.outbox), outboxSize)
	}
}

// BenchmarkPoll gives the processor time of one poll for six full rows, in the client, a transmitter's proxy and two trackers together.
func BenchmarkPoll(b *testing.B) {
	for _, audience := range []int{600, 120_000} {
		b.Run(fmt.Sprint(audience, " viewers"), func(b *testing.B) {
			f := startFleet(b, 2, func(c *Config) { c.Interval = defaultInterval })
			var names []wire.RowName
			for i := range wire.MaxRows {
				names = append(names, wire.RowName{Channel: fmt.Sprint("channel-", i), Revision: "r"})
			}
			for _, r := range f.replicas {
				r.mu.Lock()
				for i := range audience {
					if channel := names[i%len(names)].Channel; r.cluster.owner(channel) == r.config.Self {
						r.registry.Announce(channel, wire.IDOf(fmt.Sprint(i)), "", wire.Announce{Revision: "r", Role: wire.Downloader, Uplink: 1e6})
					}
				}
				r.mu.Unlock()
			}
			f.Eventually(func() ([]wire.Row, error) { return f.rows(f.proxy.URL, names...) }).Should(HaveLen(len(names)))
			before := processorTime()
			for b.Loop() {
				if rows, err := f.rows(f.proxy.URL, names...); len(rows) != len(names) {
					b.Fatal(rows, err)
				}
			}
			b.ReportMetric(float64((processorTime()-before).Microseconds())/float64(b.N), "cpu-µs/op")
		})
	}
}

func processorTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // It fails only on bad arguments.
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
