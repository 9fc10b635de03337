package broadcast

import (
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

func TestSourcesAreTriedFromTheMostStableAndOnceEach(t *testing.T) {
	config := plain()
	config.MaxAdverts = 3
	r := newRig(t, config, 11)
	r.offer(1, Normal, 0, notFirstClass+1)
	r.offer(2, -2*Normal, 0, 5)
	r.offer(3, Normal, 0, 5)
	r.offer(4, 2*Normal, 0, 4)
	asked := sentTo(r.step(), kindQuery)
	for range 3 {
		asked = append(asked, sentTo(r.from(asked[len(asked)-1], kindReject, r.tickets), kindQuery)...)
	}
	r.expect("asked", asked, 4, 3, 2)
}

func TestAnAdvertIsReplacedOrLapses(t *testing.T) {
	config := plain()
	config.Loaders = 0
	r := newRig(t, config, 11)
	r.offer(1, Normal, 0, 0)
	r.offer(1, Normal)
	r.expect("asked after an empty advert", sentTo(r.step(), kindQuery))
	r.offer(1, Normal, 0, 0)
	r.expect("asked after three periods", sentTo(r.at(r.now+3*(slot+time.Second)), kindQuery))
}

func TestAdvertsFollowTheOrderTheTimerAndTheScope(t *testing.T) {
	for scope, want := range map[Scope]int{Injected: 2, FirstClass: 10, InjectedFirstClass: 1, All: 20} {
		config := plain()
		config.Scope, config.Loaders = scope, 0
		r := newRig(t, config, 20)
		r.hold(1, 19)
		r.Play(r.now, slot, 0)
		advert := only[engine.Send](r.at(2 * time.Second))[0].Message.(wire.Record)
		expect(t, "entries", []int{len(advert.Numbers)/2 - 1}, want)
		r.expect("before the timer", sentTo(r.at(13*time.Second-1), kindAdvert))
		r.expect("at the timer", sentTo(r.at(13*time.Second), kindAdvert), 1, 2, 3, 4)
	}
}

func TestUnicastServesOneAndQueuesOne(t *testing.T) {
	r := newRig(t, plain(), 11)
	r.hold(3)
	r.expect("rejected for a chunk that is absent", sentTo(r.ask(1, 4), kindReject), 1)
	expect(t, "uploaded", only[engine.Upload](r.ask(1, 3, 0b10)), engine.Upload{Peer: 1, Block: block(3, 1)})
	r.expect("queued", sentTo(r.ask(2, 3), kindAccept), 2)
	r.expect("overflow", sentTo(r.ask(3, 3), kindReject), 3)
	r.Uploaded(r.now, 1, true)
	actions := r.step()
	r.expect("ended", sentTo(actions, kindEnd), 1)
	expect(t, "uploaded next", only[engine.Upload](actions), engine.Upload{Peer: 2, Block: block(3, 0)})

	r.SetUplink(0)
	actions = r.ask(3, 3)
	r.expect("ended on leaving", sentTo(actions, kindEnd), 2)
	r.expect("withdrawn", sentTo(actions, kindAdvert), 1, 2, 3, 4)
	r.expect("rejected after leaving", sentTo(actions, kindReject), 3)
}

// Chunks 7 and 8 are the thesis's (3,0) and (3,1).
func TestPeerMulticastBatchesOnlyWhatIsQueued(t *testing.T) {
	config := plain()
	config.Multicast = true
	r := newRig(t, config, 11)
	r.hold(7, 8)
	expect(t, "cast in the join gap", only[Cast](r.ask(1, 7)))
	expect(t, "cast after it", only[Cast](r.at(r.now+time.Second)), Cast{Block: block(7, 0)})
	r.expect("waiting", sentTo(r.ask(2, 8), kindAccept), 2)
	r.expect("the chunk being sent", sentTo(r.ask(3, 7), kindReject), 3)
	r.expect("the chunk that waits", sentTo(r.ask(4, 8), kindAccept), 4)

	r.from(1, kindCancel, 7)
	r.CastDone(true)
	expect(t, "cast for a client who left", only[Cast](r.step()))
	expect(t, "cast next", only[Cast](r.at(r.now+time.Second)), Cast{Block: block(8, 0)})
	expect(t, "transmissions and clients", []int{r.Tally().Transmissions, r.Tally().Audience}, 2, 3)
}

func TestAClientMayJoinInTheGapIfThatIsOn(t *testing.T) {
	for inGap, tasks := range map[bool]int{true: 1, false: 2} {
		config := plain()
		config.Multicast, config.JoinInGap = true, inGap
		r := newRig(t, config, 11)
		r.hold(7)
		r.ask(1, 7)
		r.ask(2, 7)
		expect(t, "tasks", []int{len(r.uploads.tasks)}, tasks)
	}
}

func TestAGroupThatBringsNothingIsNotAskedForAgain(t *testing.T) {
	config := plain()
	config.Multicast, config.Linger = true, time.Second
	r := newRig(t, config, 11)
	r.offer(1, Normal, 0, 0, 1, 1)
	r.step()
	expect(t, "joined", only[JoinPeer](r.from(1, kindAccept, r.tickets, 1)), JoinPeer{Peer: 1})
	expect(t, "kept", []bool{r.Overheard(r.now, 1, block(1, 0), engine.Hash{}), r.Overheard(r.now, 1, block(0, 0), wrongHash)}, false, false)
	r.from(1, kindEnd, r.tickets)
	actions := r.at(r.now + time.Second)
	expect(t, "left", only[LeavePeer](actions), LeavePeer{Peer: 1})
	expect(t, "next chunk and multicast", only[engine.Send](actions)[1].Message.(wire.Record).Numbers[2:4], 1, 0)
}

func TestASourceThatFailsIsReplacedAtOnce(t *testing.T) {
	for name, fail := range map[string]func(*rig){
		"dies":        func(r *rig) { r.Disconnected(r.now, 1) },
		"lies":        func(r *rig) { r.Delivered(r.now, 1, block(0, 0), wrongHash) },
		"gives up":    func(r *rig) { r.Receive(r.now, 1, record(kindEnd, r.tickets)) },
		"goes silent": func(r *rig) { r.now += r.blockPatience() },
	} {
		config := plain()
		config.Loaders = 0
		r := newRig(t, config, 11)
		r.fetchFrom(1, 0)
		r.offer(2, Normal, 0, 0)
		fail(r)
		r.expect(name, sentTo(r.step(), kindQuery), 2)
	}
}

func TestAPeerThatBreaksALimitIsDroppedForGood(t *testing.T) {
	id := newRig(t, plain(), 11).layoutID
	for name, m := range map[string]wire.Record{
		"short":            record(kindQuery, 1),
		"chunk past":       record(kindAdvert, id, 0, 11, 0),
		"chunk twice":      record(kindAdvert, id, 0, 1, 0, 1, 0),
		"half an entry":    record(kindAdvert, id, 0, 1),
		"speed":            record(kindAdvert, id, 1<<40),
		"standing":         record(kindAdvert, id, 0, 1, -1),
		"query before all": record(kindQuery, 1, id, -1, 0),
		"too many words":   record(kindQuery, append([]int64{1, id, 0, 0}, make([]int64, maxWords+1)...)...),
	} {
		r := newRig(t, plain(), 11)
		r.Receive(r.now, 1, m)
		expect(t, name, only[engine.Drop](r.step()), engine.Drop{Peer: 1})
		expect(t, name+", accepted again", []bool{r.Accept(r.now+time.Hour, 1)}, false)
	}
}

func TestLinksAreBoundedAndRenewed(t *testing.T) {
	r := newRig(t, plain(), 11)
	r.Introduce([]wire.PeerID{1, 5, 6, 7}, 0)
	expect(t, "dialled", only[engine.Dial](r.step()), engine.Dial{Peer: 5}, engine.Dial{Peer: 6})
	r.Connected(5)
	expect(t, "given up", only[engine.Drop](r.at(r.now+dialTimeout)), engine.Drop{Peer: 6})
	report := r.Report(r.now)
	r.expect("excluded", report.Exclude, 1, 2, 3, 4, 5, 6)
	expect(t, "wanted", []int{report.Want}, 1)
}

// Each byte is a number, so that most messages get past the first checks.
func FuzzMessages(f *testing.F) {
	f.Add([]byte{0, 1, 4, 99, 1, 4, 0, 2, 1, 2, 1, 1, 1, 2, 5, 7, 99, 3, 1, 3, 5, 1, 1, 1, 4, 2, 1, 7})
	f.Fuzz(func(t *testing.T, data []byte) {
		config := DefaultConfig()
		config.Multicast = true
		r := newRig(t, config, 11)
		r.hold(3)
		for len(data) >= 3 {
			kind, peer, count := kindAdvert+int(data[0]%7), wire.PeerID(data[1]%5), min(int(data[2]), len(data)-3)
			var numbers []int64
			for _, b := range data[3 : 3+count] {
				if numbers = append(numbers, int64(int8(b))); b == 99 {
					numbers[len(numbers)-1] = r.layoutID
				}
			}
			data, r.now = data[3+count:], r.now+time.Second
			r.from(peer, kind, numbers...)
			if len(r.uploads.tasks) > config.QueueLength+1 || r.used > r.capacity || !r.chunks[3].injected() {
				t.Fatalf("%d tasks and %d chunks", len(r.uploads.tasks), r.used)
			}
		}
	})
}
