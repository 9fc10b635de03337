package broadcast

import (
	"slices"
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

func TestThreeLoadersAtChunk7UseChannels321(t *testing.T) {
	for first := range 4 {
		r := newRig(t, plain(), 11)
		r.Play(r.now, 7*slot, 0)
		var loops []int
		for _, a := range only[TuneIn](r.at(time.Duration(first+1) * slot)) {
			loops = append(loops, a.Airing.Loop)
		}
		slices.Sort(loops)
		expect(t, "loops", loops, 1, 2, 3)
		expect(t, "tuned in again", r.tuned(r.step()))
	}
}

func TestABetterChunkEvictsTheWorstButNoFirstClassOne(t *testing.T) {
	r := newRig(t, plain(), 40)
	r.hold(0, 1, 2, 3, 4, 5, 6, 7, 8, 9)
	expect(t, "tuned in with a first-class buffer", r.tuned(r.at(slot)))
	r.ask(1, 0)
	r.Play(r.now, 7*slot, 0)
	actions := r.at(4 * slot)
	expect(t, "tuned in", r.tuned(actions), 11)
	expect(t, "evicted", only[engine.Evict](actions), engine.Evict{Piece: 0})
	r.expect("upload ended", sentTo(actions, kindEnd), 1)
}

func TestAnAiringPreemptsAPeerUnlessThatFinishesFirst(t *testing.T) {
	for _, c := range []struct {
		earlier   bool
		asked     time.Duration
		preempted bool
	}{{false, slot - 1, true}, {true, slot - 1, false}, {true, 2 * time.Second, true}} {
		config := plain()
		config.EarlierFinisher = c.earlier
		r := newRig(t, config, 11)
		r.now = c.asked
		r.fetchFrom(1, 0)
		actions := r.at(slot)
		expect(t, "cancelled and tuned in", []bool{len(sentTo(actions, kindCancel)) == 1, r.tuned(actions)[0] == 0}, c.preempted, c.preempted)
	}
}

func TestAPeerThatSendsNothingCostsOneAiringAtMost(t *testing.T) {
	config := plain()
	config.EarlierFinisher = true
	r := newRig(t, config, 11)
	var tuned []bool
	for _, opens := range []time.Duration{slot, 2 * slot} {
		r.now = opens - 1
		r.fetchFrom(1, 0)
		tuned = append(tuned, slices.Contains(r.tuned(r.at(opens)), 0))
		r.now += 2 * gap
		r.from(1, kindEnd, r.tickets)
	}
	expect(t, "tuned in to the chunk", tuned, false, true)
}

func TestABetterChunkPreemptsWhenTheBufferIsFull(t *testing.T) {
	r := newRig(t, plain(), 40)
	r.hold(0, 1, 2, 3, 4, 5, 6, 7, 39)
	r.fetchFrom(1, 30)
	actions := r.at(4 * slot)
	expect(t, "tuned in", r.tuned(actions)[:1], 11)
	r.expect("cancelled", sentTo(actions, kindCancel), 1)
}

func TestACorruptBlockIsAskedOfAPeerAlone(t *testing.T) {
	r := newRig(t, plain(), 11)
	id := only[TuneIn](r.at(slot))[0].ID
	r.offer(1, Normal, 0, 0)
	r.expect("queried for a loader's chunk", sentTo(r.step(), kindQuery))
	kept := []bool{
		r.Aired(r.now, id, block(0, 0), engine.Hash{}), r.Aired(r.now, id, block(0, 1), wrongHash),
		r.Aired(r.now, id, block(5, 0), engine.Hash{}), r.Aired(r.now, id, block(0, 9), engine.Hash{}), r.Playable(0),
	}
	expect(t, "kept and playable", kept, true, false, false, false, false)
	r.AiringFailed(r.now, id)
	query := only[engine.Send](r.step())[0].Message.(wire.Record)
	expect(t, "chunk, multicast and blocks", query.Numbers[2:], 0, 0, 0b10)
}

func TestAServerIsAskedOnlyForWhatNoAiringWillBringInTime(t *testing.T) {
	r := newRig(t, DefaultConfig(), 11)
	for _, a := range only[TuneIn](r.at(slot)) {
		chunk, _ := r.layout.Airs(a.Airing)
		r.Aired(r.now, a.ID, block(chunk, 0), engine.Hash{})
	}
	expect(t, "fetched during the airing", fetched(r.at(2*slot)))
	expect(t, "fetched after it", fetched(r.at(2*slot+time.Second)), block(0, 1))
	r.Fetched(r.now, block(0, 1), wrongHash)
	expect(t, "fetched at once after a bad block", fetched(r.step()))
	expect(t, "fetched again", fetched(r.at(r.now+firstRetry)), block(0, 1))
	r.Fetched(r.now, block(0, 1), engine.Hash{})
	r.Select([]int{1}, 8)
	expect(t, "fetched for another language", fetched(r.step()), block(0, 2))
}

func TestAFailedCarrierStartsTheViewerFromAServer(t *testing.T) {
	r := newRig(t, DefaultConfig(), 11)
	r.AiringFailed(r.now, only[TuneIn](r.at(slot))[0].ID)
	actions := r.step()
	expect(t, "fetched", fetched(actions), block(0, 0), block(0, 1))
	expect(t, "tuned in again", r.tuned(actions))
}
