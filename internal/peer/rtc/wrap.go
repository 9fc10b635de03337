package rtc

import (
	"net"
	"time"

	"github.com/pion/transport/v5"
)

// wrappingNet passes each socket that ICE listens on through a function.
type wrappingNet struct {
	transport.Net
	wrap func(net.PacketConn) net.PacketConn
}

func (n wrappingNet) ListenUDP(network string, address *net.UDPAddr) (transport.UDPConn, error) {
	socket, err := n.Net.ListenUDP(network, address)
	if err != nil {
		return nil, err
	}
	return wrappedSocket{socket, n.wrap(socket)}, nil
}

// wrappedSocket overrides the methods that ICE uses.
type wrappedSocket struct {
	transport.UDPConn
	outer net.PacketConn
}

func (s wrappedSocket) ReadFrom(p []byte) (int, net.Addr, error)   { return s.outer.ReadFrom(p) }
func (s wrappedSocket) WriteTo(p []byte, to net.Addr) (int, error) { return s.outer.WriteTo(p, to) }
func (s wrappedSocket) SetDeadline(t time.Time) error              { return s.outer.SetDeadline(t) }
func (s wrappedSocket) SetReadDeadline(t time.Time) error          { return s.outer.SetReadDeadline(t) }
func (s wrappedSocket) Close() error                               { return s.outer.Close() }
