package multicast

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"

	"golang.org/x/net/ipv4"

	"github.com/shoalvideo/shoal/internal/loops/airing"
)

// MaxGroups is how many a receiver may be in at once.
const MaxGroups = 64

// socketBuffer holds some seconds of a loop, where the system allows so much.
const socketBuffer = 2 << 20

// Receiver takes one revision's blocks from the groups that it has joined. It is safe for concurrent use.
type Receiver struct {
	options Options
	deliver func(netip.AddrPort, airing.Block)

	mu sync.Mutex
	// sockets has one for each group, since Linux allows a socket few groups. It is nil once closed.
	sockets   map[netip.AddrPort]*net.UDPConn
	assembler *assembler
}

// NewReceiver returns a receiver that is in no group. Each group calls deliver from a goroutine of its own,
// perhaps once more after it has been left. Anyone on the network can send a block, so check it against the manifest.
func NewReceiver(options Options, tag Tag, deliver func(group netip.AddrPort, block airing.Block)) *Receiver {
	return &Receiver{options: options, deliver: deliver, sockets: map[netip.AddrPort]*net.UDPConn{}, assembler: newAssembler(tag)}
}

// Join does nothing for a group that is joined. Success does not prove that the network brings anything.
func (r *Receiver) Join(group netip.AddrPort) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.sockets == nil:
		return net.ErrClosed
	case r.sockets[group] != nil:
		return nil
	case len(r.sockets) == MaxGroups:
		return fmt.Errorf("cannot join %s: a receiver takes at most %d groups", group, MaxGroups)
	}
	socket, err := r.options.listen(group)
	if err != nil {
		return fmt.Errorf("cannot join %s: %w", group, err)
	}
	r.sockets[group] = socket
	go r.read(group, socket)
	return nil
}

func (o Options) listen(group netip.AddrPort) (*net.UDPConn, error) {
	device, err := o.device()
	if err = errors.Join(err, checkGroup(group)); err != nil {
		return nil, err
	}
	socket, err := net.ListenMulticastUDP("udp4", device, net.UDPAddrFromAddrPort(group))
	if err != nil {
		return nil, err
	}
	// Not every system has these, and the receiver works without them.
	_ = socket.SetReadBuffer(socketBuffer)
	_ = ipv4.NewPacketConn(socket).SetControlMessage(ipv4.FlagDst, true)
	if err := hearOwnGroupOnly(socket); err != nil {
		return nil, errors.Join(err, socket.Close())
	}
	return socket, nil
}

func (r *Receiver) read(group netip.AddrPort, socket *net.UDPConn) {
	ip, address := ipv4.NewPacketConn(socket), net.IP(group.Addr().AsSlice())
	// The spare byte shows a datagram that is too long.
	buffer := make([]byte, maxDatagram+1)
	for {
		n, envelope, _, err := ip.ReadFrom(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		// The socket is bound to the port alone, so unicast from anywhere reaches it too.
		if err != nil || envelope != nil && envelope.Dst != nil && !envelope.Dst.Equal(address) {
			continue
		}
		r.mu.Lock()
		block, whole := r.assembler.add(buffer[:n])
		r.mu.Unlock()
		if whole {
			r.deliver(group, block)
		}
	}
}

// Leave tells the network that a group is no longer wanted.
func (r *Receiver) Leave(group netip.AddrPort) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if socket := r.sockets[group]; socket != nil {
		_ = socket.Close()
		delete(r.sockets, group)
	}
}

// Close leaves every group for good.
func (r *Receiver) Close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, socket := range r.sockets {
		_ = socket.Close()
	}
	r.sockets = nil
}

// Counts returns the receiver's account.
func (r *Receiver) Counts() Counts {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.assembler.counts
}
