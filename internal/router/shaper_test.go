package router_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/router/allocation"
	"github.com/shoalvideo/shoal/internal/wire"
)

// occupy loads the manifest, and has the link taken for the next second.
func (f *fixture) occupy() {
	for part := range f.film.Parts() {
		f.get(f.film.Path(fmt.Sprintf("r/one/parts/%d.json", part)))
	}
	time.Sleep(time.Second)
	<-f.ask(pieces-1, "")
}

// turn matches the wait of the n-th block to cross after occupy.
func turn(n float64) OmegaMatcher { return BeNumerically("~", n, 0.15) }

// askAs is ask for any path, from a given address.
func (f *fixture) askAs(address, path string) <-chan float64 {
	took := make(chan float64, 1)
	go func() {
		start, w, r := time.Now(), httptest.NewRecorder(), httptest.NewRequestWithContext(f.t.Context(), http.MethodGet, path, nil)
		r.RemoteAddr = address
		if f.handler.ServeHTTP(w, r); w.Code != http.StatusOK {
			f.t.Errorf("%s: status %d", path, w.Code)
		}
		took <- time.Since(start).Seconds()
	}()
	synctest.Wait()
	return took
}

func TestTheUrgentBlockArrivesFirstUnlessThePolicyIsFIFO(t *testing.T) {
	for policy, want := range map[allocation.Policy]float64{"": 1, allocation.Strict: 1, allocation.DiffServ: 1, allocation.FIFO: 2} {
		story(t, func(f *fixture) {
			f.config.Policy = policy
			f.restart()
			f.occupy()
			later, sooner := f.ask(0, idle), f.ask(1, urgent)
			f.Expect(<-sooner).To(turn(want), string(policy))
			f.Expect(<-later).To(turn(3-want), string(policy))
		})
	}
}

func TestAMergedFetchTakesItsMostUrgentWaitersPriority(t *testing.T) {
	story(t, func(f *fixture) {
		f.occupy()
		other, merged := f.ask(0, idle), f.ask(1, idle)
		f.ask(1, urgent)
		f.ask(1, idle)
		f.Expect(<-merged).To(turn(1))
		f.Expect(<-other).To(turn(2))
	})
}

func TestAWaiterThatLeavesTakesItsPriorityAlong(t *testing.T) {
	story(t, func(f *fixture) {
		f.occupy()
		other, merged := f.ask(0, idle), f.ask(1, idle)
		f.getWithin(time.Millisecond, f.film.BlockPath(1, 0)+urgent)
		f.Expect(<-other).To(turn(1))
		f.Expect(<-merged).To(turn(2))
	})
}

func TestABlockThatNobodyWaitsForIsNotFetched(t *testing.T) {
	story(t, func(f *fixture) {
		f.occupy()
		kept := f.ask(0, idle)
		f.getWithin(500*time.Millisecond, f.film.BlockPath(1, 0)+urgent)
		f.Expect(<-kept).To(turn(1))
		time.Sleep(time.Minute)
		f.Expect(f.transmitter.Usage().BlockRequests).To(BeEquivalentTo(2))
		<-f.ask(1, idle)
	})
}

func TestALateOptionalBlockIsDeclinedEarlyAndNotFetched(t *testing.T) {
	story(t, func(f *fixture) {
		f.occupy()
		for piece := range 4 {
			f.ask(piece, urgent)
		}
		start := time.Now()
		f.Expect(f.get(f.film.BlockPath(5, 0) + "?due=4000&optional=1")).To(And(
			HaveHTTPStatus(wire.StatusDeclined), HaveHTTPHeaderWithValue("Cache-Control", "no-store")))
		f.Expect(time.Since(start)).To(BeNumerically("<", 500*time.Millisecond))
		time.Sleep(time.Minute)
		f.Expect(f.router.Stats()).To(And(HaveField("Declined", int64(1)), HaveField("Requests", int64(5)), HaveField("Fetches", int64(5))))
		<-f.ask(5, "?due=0&optional=1")
	})
}

func TestManyConnectionsAtTopPriorityCountAsOneClient(t *testing.T) {
	for _, policy := range []allocation.Policy{allocation.Weighted, allocation.Strict} {
		story(t, func(f *fixture) {
			f.config.Policy = policy
			f.restart()
			for n := range 22 {
				f.askAs(fmt.Sprint("10.20.0.66:", 4000+n), f.film.BlockPath(1+n/2, n%2*2)+urgent)
			}
			time.Sleep(6 * time.Second)
			f.Expect(<-f.askAs("10.20.0.1:4000", f.film.BlockPath(0, 0)+idle)).To(BeNumerically("<", 2), string(policy))
		})
	}
}

func TestAnIPv6NetworkIsOneClientUnlessItIsTheSitesOwn(t *testing.T) {
	for name, c := range map[string]struct {
		subnet, greedy, modest string
		rotates                bool
	}{
		"a provider's customers": {"2001:db8::/32", "2001:db8:0:1::", "2001:db8:0:2::1", true},
		"a stranger":             {"2001:db8:1::/48", "2001:db8:2::", "2001:db8:1::1", true},
		"an office":              {"2001:db8:1::/48", "2001:db8:1::", "2001:db8:1::1", false},
		"a private network":      {"10.20.0.0/16", "fd00::", "fd00::1", false},
	} {
		story(t, func(f *fixture) {
			f.config.Subnets = []netip.Prefix{netip.MustParsePrefix(c.subnet)}
			f.restart()
			for n := range 22 {
				host := 100
				if c.rotates {
					host += n
				}
				f.askAs(fmt.Sprintf("[%s%d]:4000", c.greedy, host), f.film.BlockPath(1+n/2, n%2*2)+urgent)
			}
			time.Sleep(6 * time.Second)
			f.Expect(<-f.askAs("["+c.modest+"]:4000", f.film.BlockPath(0, 0)+idle)).To(BeNumerically("<", 2), name)
		})
	}
}

func TestAPlainPlayerRanksBetweenAStalledViewerAndABufferedOne(t *testing.T) {
	for _, policy := range []allocation.Policy{allocation.Weighted, allocation.Strict} {
		story(t, func(f *fixture) {
			f.config.Policy = policy
			f.restart()
			f.occupy()
			buffered := f.askAs("10.20.0.1:1", f.film.BlockPath(0, 0)+"?due=9000")
			plain := f.askAs("10.20.0.2:1", f.film.BlockPath(1, 0))
			stalled := f.askAs("10.20.0.3:1", f.film.BlockPath(2, 0)+"?due=0")
			f.Expect([]float64{<-stalled, <-plain, <-buffered}).To(HaveExactElements(turn(1), turn(2), turn(3)), string(policy))
		})
	}
}

func TestAnEmptyBufferDoesNotFavourTheHighLayerOfAViewerWithoutDeadlines(t *testing.T) {
	story(t, func(f *fixture) {
		f.occupy()
		high, base := f.ask(0, "?pt=1&pq=0"), f.ask(1, "?pt=0.5&pq=1")
		f.Expect([]float64{<-base, <-high}).To(HaveExactElements(turn(1), turn(2)))
	})
}
