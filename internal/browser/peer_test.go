package browser

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/wire"
)

const testKey = "a key of sixteen bytes or more"

// page stands in for the browser, with a clock that the test moves.
type page struct {
	*WithT
	peer     Peer
	now      time.Duration
	playback playback
	// files is what the server has. Fetches of anything else stay open.
	files    map[string][]byte
	commands []Message
}

func filesOf(t testing.TB) map[string][]byte {
	_, files := testtitle.Files(t, 20)
	return files
}

// open returns a page that is connected to the tracker, and has had the reply.
func open(t *testing.T, files map[string][]byte, wanted Preferences, reply wire.Reply) *page {
	p := &page{WithT: NewWithT(t), peer: Peer{Open: OnDemand}, files: files}
	wanted.Cell = 1
	p.tell(eventOpen, 0, Opening{Channel: "film", Manifest: files[layout.Current], Key: testKey, Buffer: 22, Preferences: wanted})
	p.wait(time.Millisecond)
	p.tell(eventTrackerOpened, 0, nil)
	p.reply(reply)
	return p
}

func (p *page) tell(kind string, id int, value any) {
	data, isBytes := value.([]byte)
	if !isBytes {
		data, _ = json.Marshal(value)
	}
	commands := p.peer.Handle(p.now, Message{Kind: kind, ID: id, Data: data})
	p.commands = append(p.commands, commands...)
	for _, c := range commands {
		if data, found := p.files[string(c.Data)]; found && c.Kind == commandFetch {
			p.tell(eventFetched, c.ID, data)
		}
	}
}

func (p *page) wait(span time.Duration) {
	for end := p.now + span; p.now < end; p.now += 10 * time.Millisecond {
		p.tell(EventStep, 0, p.playback)
	}
}

func (p *page) reply(reply wire.Reply) {
	reply.IntervalMillis = 60_000
	p.tell(eventTrackerMessage, 0, wire.FromTracker{Reply: &reply})
}

func (p *page) signal(from wire.PeerID, kind wire.SignalKind) {
	p.tell(eventTrackerMessage, 0, wire.FromTracker{Signal: &wire.Signal{Peer: from, Kind: kind, SDP: "sdp"}})
}

// take returns the commands of a kind that have not been taken yet.
func (p *page) take(kind string) (taken []Message) {
	p.commands = slices.DeleteFunc(p.commands, func(m Message) bool {
		if m.Kind == kind {
			taken = append(taken, m)
		}
		return m.Kind == kind
	})
	return taken
}

func (p *page) lastTold() (m wire.ToTracker) {
	told := p.take(commandTellTracker)
	p.Expect(json.Unmarshal(told[len(told)-1].Data, &m)).To(Succeed())
	p.Expect(m.Validate()).To(Succeed())
	return m
}

func (p *page) link(peer wire.PeerID) int {
	p.signal(peer, wire.Offer)
	id := p.take(commandOpenLink)[0].ID
	p.tell(eventLinkOpened, id, nil)
	p.tell(eventLinkMessage, id, wire.Encode(wire.Have{}))
	return id
}

func TestAPieceIsHandedOverOnlyNearItsTurnAndNoMoreThanTheBufferIsFetched(t *testing.T) {
	p := open(t, filesOf(t), Preferences{}, wire.Reply{})
	for piece := range 5 {
		p.tell(eventAsk, piece, ask{Piece: piece, Cell: 1})
		p.wait(time.Second)
	}
	p.Expect(p.take(commandSegment)).To(HaveLen(4))
	p.Expect(p.take(commandFetch)).To(And(
		ContainElement(HaveField("Data", ContainSubstring("/blocks/10/"))), Not(ContainElement(HaveField("Data", ContainSubstring("/blocks/11/"))))))
	p.playback.Playhead = 2
	p.wait(time.Millisecond)
	p.Expect(p.take(commandSegment)).To(ConsistOf(HaveField("ID", 4)))
}

func TestASlowLinkStartsOnALayerThatItCanCarry(t *testing.T) {
	p := &page{WithT: NewWithT(t), peer: Peer{Open: OnDemand}, files: filesOf(t)}
	p.tell(eventOpen, 0, Opening{
		Manifest: p.files[layout.Current], Settings: []byte(`{"version": 1, "adaptation": {"decision": "Bandwidth"}}`),
		Key: testKey, Bandwidth: 400e3, Preferences: Preferences{Cell: 1},
	})
	p.tell(eventAsk, 1, ask{Cell: 1})
	p.wait(2 * time.Second)
	p.tell(eventAsk, 2, ask{Piece: 3, Cell: 1})
	p.wait(2 * time.Second)
	p.Expect(p.take(commandLayer)).To(HaveExactElements(HaveField("Data", []byte("0")), HaveField("Data", []byte("1"))))
}

func TestFailedDialsAreReportedOnceByCause(t *testing.T) {
	p := open(t, filesOf(t), Preferences{}, wire.Reply{Peers: []wire.PeerID{1, 2, 3, 4, 5}})
	p.wait(time.Second)
	links := p.take(commandOpenLink)
	p.signal(1, wire.Refusal)
	p.signal(2, wire.Answer)
	p.tell(eventLinkRejected, links[2].ID, []byte("bad SDP"))
	p.signal(5, wire.Answer)
	p.tell(eventLinkOpened, links[4].ID, nil)
	p.tell(eventLinkClosed, links[4].ID, nil)
	p.playback = playback{Stalls: 2, StallMillis: 700, Direct: 1}
	p.wait(11 * time.Second)

	p.tell(eventLeave, 0, nil)
	p.Expect(p.lastTold().Announce).To(And(
		HaveField("Failures", wire.Failures{Refused: 1, Timeout: 1, ICE: 1, Negotiation: 1}),
		HaveField("Stalls", 2), HaveField("FromServers", p.peer.shown.FromServers+1)))
	p.tell(eventLeave, 0, nil)
	p.Expect(p.lastTold().Announce).To(And(HaveField("Failures", BeZero()), HaveField("Stalls", 0), HaveField("FromServers", BeZero())))
	p.Expect(p.take(commandCloseLink)).To(HaveLen(5))
}

func TestAPrivateViewerMeetsNobodyWhateverTheTrackerSays(t *testing.T) {
	p := open(t, filesOf(t), Preferences{Private: true, Uplink: 1e6}, wire.Reply{Peers: []wire.PeerID{1}})
	p.Expect(p.lastTold().Announce).To(And(HaveField("Private", true), HaveField("Want", 0), HaveField("Uplink", 0.0)))
	p.signal(2, wire.Offer)
	p.wait(time.Second)
	p.Expect(p.take(commandOpenLink)).To(BeEmpty())
	p.Expect(p.lastTold().Signal.Kind).To(Equal(wire.Refusal))
}

func TestUploadsKeepToTheUplinkAndStopOnAMeteredOne(t *testing.T) {
	p := open(t, filesOf(t), Preferences{Uplink: 8 * testtitle.BlockSize}, wire.Reply{})
	p.wait(3 * time.Second)
	id := p.link(7)
	for piece := range 7 {
		p.tell(eventLinkMessage, id, wire.Encode(wire.Request{Block: wire.BlockID{Piece: piece}, Within: time.Minute}))
	}
	blocksIn := func(span time.Duration) (blocks int) {
		for end := p.now + span; p.now < end; {
			p.wait(time.Millisecond)
			for range p.take(commandDrain) {
				blocks++
				p.tell(eventLinkDrained, id, nil)
			}
		}
		return blocks
	}
	p.Expect(blocksIn(2500 * time.Millisecond)).To(Equal(3))
	p.tell(eventPrefer, 0, Preferences{Cell: 1})
	p.Expect(blocksIn(5 * time.Second)).To(BeZero())
}

func TestAPeerThatSendsAWrongBlockOrNonsenseIsDropped(t *testing.T) {
	p := open(t, filesOf(t), Preferences{}, wire.Reply{})
	p.wait(time.Second)
	for peer, message := range [][]byte{wire.Encode(wire.Chunk{Size: 3, Data: []byte("lie")}), {0xff}} {
		id := p.link(wire.PeerID(peer + 1))
		p.tell(eventLinkMessage, id, message)
		p.wait(time.Millisecond)
		p.Expect(p.take(commandCloseLink)).To(ConsistOf(HaveField("ID", id)))
	}
}

func TestFirstBlocksComeFromTheRouterThatThePageFound(t *testing.T) {
	p := &page{WithT: NewWithT(t), peer: Peer{Open: OnDemand}, files: filesOf(t)}
	p.tell(eventOpen, 0, Opening{Channel: "film", Manifest: p.files[layout.Current], Key: testKey, Router: "http://router.test"})
	p.wait(time.Millisecond)
	part := p.take(commandFetch)[0]
	p.Expect(part.Data).To(BeEquivalentTo("http://router.test/channels/film/r/r1/parts/0.json"))
	p.tell(eventFetched, part.ID, p.files[layout.Part("r1", 0)])
	p.wait(200 * time.Millisecond)
	p.Expect(p.take(commandFetch)).To(ContainElement(HaveField("Data", HavePrefix("http://router.test/channels/film/r/r1/blocks/0/0?pt=1.000"))))
}

func TestThePageIsToldOfFaults(t *testing.T) {
	p := open(t, filesOf(t), Preferences{}, wire.Reply{})
	p.tell(eventTrackerClosed, 0, nil)
	p.wait(time.Millisecond)
	p.Expect(p.peer.shown.Problem).To(Equal("the tracker cannot be reached"))

	p.files, p.playback.Playhead = nil, 30
	p.tell(eventAsk, 1, ask{Piece: 15, Cell: 1})
	for range 100 {
		p.wait(100 * time.Millisecond)
		for _, fetch := range p.take(commandFetch) {
			p.tell(eventFetchFailed, fetch.ID, []byte("404"))
		}
	}
	p.Expect(p.take(commandFail)).To(ConsistOf(HaveField("Data", BeEquivalentTo("the video was removed or replaced"))))
}

func FuzzEvents(f *testing.F) {
	files := filesOf(f)
	f.Add(eventAsk, 1, []byte(`{"piece": 19, "cell": 1}`))
	f.Add(eventAsk, 1, []byte(`{"piece": 20, "cell": -1}`))
	f.Add(eventPrefer, 0, []byte(`{"cell": 9, "pinned": true, "uplink": -1}`))
	f.Add(EventStep, 0, []byte(`{"playhead": 1e300, "speed": -1}`))
	f.Add(eventTrackerMessage, 0, []byte(`{"reply": {"peers": ["1", "1"], "load": -5}}`))
	f.Add(eventLinkMessage, 0, wire.Encode(wire.Request{Block: wire.BlockID{Piece: 1 << 30}}))
	f.Add(eventOpen, 0, []byte(`{}`))
	f.Fuzz(func(t *testing.T, kind string, id int, data []byte) {
		p := open(t, files, Preferences{Uplink: 1e6}, wire.Reply{})
		if link := p.link(1); strings.HasPrefix(kind, "link") {
			id = link
		}
		p.tell(kind, id, data)
		p.wait(100 * time.Millisecond)
		// Only the page can make the peer give up. What comes from the network cannot.
		if strings.HasPrefix(kind, "link") || strings.HasPrefix(kind, "tracker") {
			p.Expect(p.take(commandFail)).To(BeEmpty())
		}
	})
}
