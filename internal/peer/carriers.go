package peer

import (
	"context"
	"net/netip"
	"strconv"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/broadcast"
	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/host/modes"
	"github.com/shoalvideo/shoal/internal/loops"
	"github.com/shoalvideo/shoal/internal/loops/airing"
	"github.com/shoalvideo/shoal/internal/loops/multicast"
	"github.com/shoalvideo/shoal/internal/wire"
)

// peerGroups follow those of a channel's loops. Peers who share one are told apart by their tags.
const peerGroups = 256

// carriers is a Broadcast viewer's I/O beyond that of its world, on the same terms.
type carriers struct {
	*world
	delivery Delivery
	aerial   *modes.Aerial
	hangUps  map[int]context.CancelFunc

	self   wire.PeerID
	loops  *multicast.Receiver
	peers  map[wire.PeerID]*multicast.Receiver
	sender *multicast.Sender
}

// tuneIn gives the session the host of a Broadcast viewer.
func (s *session) tuneIn(hosting host.Config, config Config) *broadcast.Engine {
	d := config.Delivery
	c := &carriers{
		world: &s.world, delivery: d, hangUps: map[int]context.CancelFunc{}, self: wire.IDOf(hosting.Key), peers: map[wire.PeerID]*multicast.Receiver{},
	}
	c.loops = multicast.NewReceiver(d.options, s.channel.loopsTag(), func(_ netip.AddrPort, block airing.Block) { c.hear(c.running, block) })
	available := modes.Carriers{Streams: c, ServerTime: serverTime(s.epoch, d.clockOffset)}
	if d.groups != nil {
		available.Multicast = c
	}
	aerial, e := modes.Broadcast(0, hosting, config.Engine, d.Layout, c.world, available)
	c.aerial, s.host, s.carriers = aerial, aerial.Host.Host, c
	return e
}

func serverTime(local time.Time, offset time.Duration) time.Duration {
	return time.Duration(local.UnixNano()) + offset
}

func idOf(block airing.Block) wire.BlockID {
	return wire.BlockID{Piece: block.Piece, Index: block.Index}
}

func (c *carriers) hear(ctx context.Context, block airing.Block) {
	body := host.Hashed(block.Data)
	c.report(ctx, func(now time.Duration) { c.aerial.Heard(now, idOf(block), body) })
}

func (c *carriers) Listen(stream int, url string) {
	ctx, hangUp := context.WithCancel(c.running)
	c.hangUps[stream] = hangUp
	c.workers.Go(func() {
		defer hangUp()
		err := loops.Listen(ctx, c.channel.client, url, func(block airing.Block) { c.hear(ctx, block) })
		c.report(ctx, func(now time.Duration) {
			delete(c.hangUps, stream)
			c.aerial.StreamEnded(now, stream, err)
		})
	})
}

func (c *carriers) HangUp(stream int) {
	c.hangUps[stream]()
	delete(c.hangUps, stream)
}

func (c *carriers) ReadClock() {
	router := c.host.Router()
	c.workers.Go(func() {
		if offset, err := c.channel.clockOffset(c.running, router); err == nil {
			c.report(c.running, func(now time.Duration) { c.aerial.SetClock(now, serverTime(time.Now(), offset)) })
		}
	})
}

func (c *carriers) JoinLoop(loop int) error { return c.loops.Join(c.delivery.groups.Of(loop)) }
func (c *carriers) LeaveLoop(loop int)      { c.loops.Leave(c.delivery.groups.Of(loop)) }

func (c *carriers) groupOf(peer wire.PeerID) (netip.AddrPort, multicast.Tag) {
	tag := multicast.TagOf(c.channel.Name, c.channel.Manifest.Revision+"/"+strconv.FormatUint(uint64(peer), 10))
	return c.delivery.groups.Of(broadcast.MaxLoops + int(peer%peerGroups)), tag
}

func (c *carriers) JoinPeer(peer wire.PeerID) {
	c.LeavePeer(peer)
	group, tag := c.groupOf(peer)
	c.peers[peer] = multicast.NewReceiver(c.delivery.options, tag, func(_ netip.AddrPort, block airing.Block) {
		body := host.Hashed(block.Data)
		c.report(c.running, func(now time.Duration) { c.aerial.Overheard(now, peer, idOf(block), body) })
	})
	if err := c.peers[peer].Join(group); err != nil {
		c.Warn("a peer's multicast cannot be heard", err)
	}
}

func (c *carriers) LeavePeer(peer wire.PeerID) {
	if receiver := c.peers[peer]; receiver != nil {
		receiver.Close()
		delete(c.peers, peer)
	}
}

func (c *carriers) Cast(block wire.BlockID, hash engine.Hash) {
	var err error
	if c.sender == nil {
		c.sender, err = multicast.NewSender(c.delivery.options, c.uplink.wait)
	}
	sender := c.sender
	c.workers.Go(func() {
		data, held := c.blocks.Get(block, hash)
		if held && err == nil {
			group, tag := c.groupOf(c.self)
			now := time.Now() // The uplink alone sets the pace.
			err = sender.Send(c.running, group, tag, airing.Block{Piece: block.Piece, Index: block.Index, Data: data}, now, now)
		}
		c.report(c.running, func(now time.Duration) {
			if !held {
				c.host.Lost(block)
			} else if err != nil {
				c.Warn("a block could not be multicast", err)
			}
			c.aerial.CastDone(now, held && err == nil)
		})
	})
}

// close belongs after the last step.
func (c *carriers) close() {
	c.loops.Close()
	for peer := range c.peers {
		c.LeavePeer(peer)
	}
	if c.sender != nil {
		_ = c.sender.Close()
	}
}
