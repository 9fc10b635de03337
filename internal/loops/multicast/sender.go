package multicast

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/net/ipv4"

	"github.com/shoalvideo/shoal/internal/loops/airing"
)

// burst is how many datagrams leave together. A timer for each would cost more than sending it.
const burst = 8

// MaxBurst is the most bytes that a Spend is asked for at once.
const MaxBurst = burst * maxDatagram

// Spend is told of bytes that are about to leave. It may wait, or stop them with an error.
type Spend func(ctx context.Context, bytes int) error

// Socket is what a Sender needs of a *net.UDPConn.
type Socket interface {
	WriteToUDPAddrPort(datagram []byte, to netip.AddrPort) (int, error)
	Close() error
}

// Sender is safe for concurrent use.
type Sender struct {
	Socket Socket
	// Spend may be nil.
	Spend Spend
}

// NewSender opens a socket for any number of groups.
func NewSender(options Options, spend Spend) (*Sender, error) {
	device, err := options.device()
	if err != nil {
		return nil, err
	}
	socket, err := net.ListenUDP("udp4", nil)
	if err != nil {
		return nil, fmt.Errorf("opening a socket for multicast: %w", err)
	}
	ip := ipv4.NewPacketConn(socket)
	err = errors.Join(ip.SetMulticastTTL(cmp.Or(options.TTL, DefaultTTL)), ip.SetMulticastLoopback(true))
	if device != nil {
		err = errors.Join(err, ip.SetMulticastInterface(device))
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("setting a socket up for multicast: %w", err), socket.Close())
	}
	return &Sender{Socket: socket, Spend: spend}, nil
}

// Send spreads a block's datagrams evenly between two times. Those whose time has passed go at once.
func (s *Sender) Send(ctx context.Context, group netip.AddrPort, tag Tag, block airing.Block, from, until time.Time) error {
	if err := checkGroup(group); err != nil {
		return err
	}
	datagrams, err := encode(tag, rand.Uint32(), block)
	if err != nil {
		return err
	}
	step := until.Sub(from) / time.Duration(ceilDiv(len(datagrams), burst))
	for together := range slices.Chunk(datagrams, burst) {
		select {
		case <-time.After(time.Until(from)):
		case <-ctx.Done():
			return ctx.Err()
		}
		if err := s.write(ctx, group, together); err != nil {
			return err
		}
		from = from.Add(step)
	}
	return nil
}

func (s *Sender) write(ctx context.Context, group netip.AddrPort, datagrams [][]byte) error {
	if s.Spend != nil {
		if err := s.Spend(ctx, len(datagrams)*len(datagrams[0])); err != nil {
			return err
		}
	}
	for _, datagram := range datagrams {
		if _, err := s.Socket.WriteToUDPAddrPort(datagram, group); err != nil {
			return err
		}
	}
	return nil
}

// Close makes any Send that is under way fail.
func (s *Sender) Close() error { return s.Socket.Close() }
