package host_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	. "github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/wire"
)

func TestANeighbourStandsInForATransmitterThatHangs(t *testing.T) {
	r := newRig(t, nil)
	r.transmitter = func(q request) response {
		if strings.Contains(q.path, "/parts/") {
			return whole
		}
		return nothing
	}
	r.wait(200 * time.Millisecond)
	var everything wire.Have
	for piece := range title.Pieces {
		everything.Pieces = append(everything.Pieces, wire.PieceMap{Piece: piece, Blocks: wire.Bits{0b1111}})
	}
	id := r.link(1, everything)
	serve := func(span time.Duration) {
		for end := r.now + span; r.now < end; {
			r.sent = nil
			r.wait(tick)
			for _, m := range r.sent {
				if request, ok := m.(wire.Request); ok {
					for chunk := range wire.Chunks(request.Block, title.Blocks[request.Block.Piece][request.Block.Index], wire.MaxChunkData) {
						r.receive(id, chunk)
					}
				}
			}
		}
	}
	serve(LeastPatience + 500*time.Millisecond)
	r.Expect(r.player.Metrics().Played).To(BeNumerically(">", 0))
	serve(time.Minute)
	r.Expect(r.player.Metrics().Stalls).To(BeZero())
}

func TestAHungConnectionIsReplacedWithoutAStall(t *testing.T) {
	r := newRig(t, nil)
	r.transmitter = func(q request) response {
		if q.began > 10*time.Second && q.began < 13*time.Second {
			return nothing
		}
		return whole
	}
	r.wait(time.Minute)
	r.Expect(r.player.Metrics()).To(And(HaveField("Stalls", 0), HaveField("Played", BeNumerically(">", 59*time.Second))))
	r.Expect(r.host.Status().ServerError).NotTo(HaveOccurred())
	r.Expect(r.host.Status().FailedRequests).To(BeNumerically(">", 0))
}

func TestASlowTransmitterGetsToFinish(t *testing.T) {
	r := newRig(t, nil)
	r.transmitter = after(10*time.Second, someMore)
	r.wait(25 * time.Second)
	r.Expect(r.warnings).To(BeEmpty())
	r.Expect(r.engine.Counters().FromServers).To(BeNumerically(">", 0))

	r = newRig(t, nil)
	r.transmitter = after(5*time.Second, nothing)
	r.wait(time.Minute)
	r.Expect(r.warnings).To(HaveLen(1), "it is cut short only until its pace is known")
	r.Expect(r.engine.Buffered()).To(BeNumerically(">", 0))
}

func TestARequestThatIsCutOffIsRepeatedAtOnceAndOnlyCounted(t *testing.T) {
	for _, cut := range []response{reset, 502, 504} {
		r := newRig(t, nil)
		var tried []string
		r.transmitter = func(q request) response {
			if slices.Contains(tried, q.path) {
				return whole
			}
			tried = append(tried, q.path)
			return cut
		}
		r.wait(time.Second)
		r.Expect(r.engine.Buffered()).To(BeNumerically(">=", 10*time.Second))
		r.Expect(r.warnings).To(BeEmpty())
		r.Expect(r.host.Status().FailedRequests).To(Equal(len(tried)))
	}
}

func TestATransmitterThatIsDownIsNotHammered(t *testing.T) {
	r := newRig(t, nil)
	r.wait(time.Second)
	r.take()
	r.transmitter = always(reset)
	r.wait(time.Minute)
	direct, _ := r.take()
	r.Expect(direct).To(BeNumerically("<", 200))
	r.Expect(r.warnings).To(HaveLen(1))
	r.Expect(r.gone).NotTo(HaveOccurred())
}

func TestARevisionIsGoneOnlyAfterAWhile(t *testing.T) {
	for _, edit := range []func(*Config){nil, behindRouter} {
		r := newRig(t, edit)
		r.transmitter, r.router = always(404), alive(always(404))
		r.wait(GoneAfter)
		r.Expect(r.gone).NotTo(HaveOccurred())
		r.wait(3 * time.Second)
		r.Expect(r.gone).To(HaveOccurred())
	}
}
