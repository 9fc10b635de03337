package browser

import (
	"encoding/json"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/wire"
)

func TestARowsPeersAreDialledWithTheLastChannelsServersBeforeTheTrackerReplies(t *testing.T) {
	files := filesOf(t)
	servers := []wire.ICEServer{{URLs: []string{"stun:stun.test"}}}
	last := open(t, files, Preferences{}, wire.Reply{ICEServers: servers})
	o := Opening{Channel: "film", Manifest: files[layout.Current], Key: testKey, Peers: []wire.PeerID{7}}
	last.Expect(json.Unmarshal(last.take(commandICEServers)[0].Data, &o.ICEServers)).To(Succeed())

	p := &page{WithT: NewWithT(t), peer: Peer{Open: OnDemand}, files: files}
	p.tell(eventOpen, 0, o)
	p.wait(time.Second)
	p.Expect(p.take(commandOpenLink)).To(ConsistOf(HaveField("Data", ContainSubstring("stun:stun.test"))))
}
