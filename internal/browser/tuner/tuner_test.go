package tuner

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/browser"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/lineup"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/wire"
)

// page answers every fetch at once, and keeps the last command of each kind.
type page struct {
	tuner    Tuner
	now      time.Duration
	manifest []byte
	last     map[string]string
}

func open(t *testing.T, history string) *page {
	_, files := testtitle.Files(t, 1)
	p := &page{manifest: files[layout.Current], last: map[string]string{}}
	data, _ := json.Marshal(opening{History: history})
	p.tell(EventOpen, 0, string(data))
	return p
}

func (p *page) tell(kind string, id int, data string) {
	for _, c := range p.tuner.Handle(p.now, browser.Message{Kind: kind, ID: id, Data: []byte(data)}) {
		if p.last[c.Kind] = string(c.Data); c.Kind == commandFetch {
			defer p.tell(eventFetched, c.ID, p.serve(string(c.Data)))
		}
	}
}

func (p *page) serve(path string) string {
	switch {
	case path == lineup.Path:
		return `{"version": 1, "channels": [{"number": 1, "name": "a"}, {"number": 2, "name": "b"}, {"number": 3, "name": "c"}]}`
	case strings.HasPrefix(path, wire.RowsPath):
		return `{"rows": [{"channel": "b", "version": "v", "peers": ["7"]}]}`
	case strings.HasSuffix(path, layout.Current):
		return string(p.manifest)
	}
	return `{"version": 1}`
}

// watch turns to a channel and stays for a while. It returns what was ready.
func (p *page) watch(name string) (r row) {
	p.tell(eventWatch, 0, name)
	_ = json.Unmarshal([]byte(p.last[commandRow]), &r)
	for range 3 {
		p.now += time.Second
		p.tell(eventStep, 0, "")
	}
	return r
}

func TestASwitchGetsTheRowWithoutTheTransmitterAndTheNextPageCanGoBack(t *testing.T) {
	g, p := NewWithT(t), open(t, "")
	g.Expect(p.watch("a")).To(BeZero())
	g.Expect(p.watch("b")).To(Equal(row{Manifest: string(p.manifest), Settings: `{"version": 1}`, Peers: []wire.PeerID{7}}))
	p.tell(eventHistory, 0, "")

	next := open(t, p.last[commandHistory])
	next.watch("c")
	g.Expect(next.last[commandChoices]).To(MatchJSON(`{
		"current": {"number": 3, "name": "c"}, "up": {"number": 1, "name": "a"},
		"down": {"number": 2, "name": "b"}, "back": {"number": 2, "name": "b"}}`))
}

func TestAViewerWhoDoesNotShareGetsNoPeers(t *testing.T) {
	p := open(t, "not a history")
	p.watch("a")
	p.tell(eventPrivate, 1, "")
	NewWithT(t).Expect(p.watch("b")).To(And(HaveField("Manifest", Not(BeEmpty())), HaveField("Peers", BeEmpty())))
}

func TestAnEventOutOfTurnIsRefused(t *testing.T) {
	commands := new(Tuner).Handle(0, browser.Message{Kind: eventStep})
	NewWithT(t).Expect(commands).To(ConsistOf(HaveField("Kind", commandFail)))
}
