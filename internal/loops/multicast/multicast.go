// Package multicast carries blocks in UDP datagrams to IPv4 groups, with enough parity to outlast some loss.
// It serves the transmitters' loops and the peers' own groups alike.
package multicast

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"

	"github.com/shoalvideo/shoal/internal/engine/broadcast"
)

// Overhead is about how many bytes are sent for each byte of video. Whole blocks take less, and short ones more.
const Overhead = 1.2

// DefaultTTL keeps datagrams on the sender's own network.
const DefaultTTL = 1

const maxTTL = 255

// Options say where datagrams leave and arrive.
type Options struct {
	// Interface is a network interface's name. With none, the routing table decides.
	Interface string
	// TTL bounds the routers that a datagram may reach. Zero means DefaultTTL.
	TTL int
}

// Check refuses options that this machine cannot follow.
func (o Options) Check() error {
	_, err := o.device()
	return err
}

func (o Options) device() (*net.Interface, error) {
	if o.TTL < 0 || o.TTL > maxTTL {
		return nil, fmt.Errorf("the multicast TTL must be from 1 to %d, not %d", maxTTL, o.TTL)
	}
	if o.Interface == "" {
		return nil, nil
	}
	device, err := net.InterfaceByName(o.Interface)
	if err != nil {
		return nil, fmt.Errorf("multicast interface %q: %w", o.Interface, err)
	}
	return device, nil
}

// Tag names one revision of one channel, so that those that share a group do not mix.
type Tag [8]byte

// TagOf returns a revision's tag.
func TagOf(channel, revision string) Tag {
	return shortHash([]byte(channel + "/" + revision))
}

func shortHash(data []byte) [8]byte {
	sum := sha256.Sum256(data)
	return [8]byte(sum[:])
}

// control is where routing protocols, mDNS, NTP and their like have their groups.
var control = netip.MustParsePrefix("224.0.0.0/23")

func checkGroup(group netip.AddrPort) error {
	if address := group.Addr(); !address.Is4() || !address.IsMulticast() || control.Contains(address) || group.Port() == 0 {
		return fmt.Errorf("%s is not an IPv4 multicast group outside %s with a port", group, control)
	}
	return nil
}

// channelGroups are those of a channel's loops, and as many again for its peers.
const channelGroups = 2 * broadcast.MaxLoops

// Groups are those of one channel's loops.
type Groups struct{ first netip.AddrPort }

// ParseGroups reads manifest.BroadcastSettings.Multicast.
func ParseGroups(text string) (Groups, error) {
	first, err := netip.ParseAddrPort(text)
	if err != nil {
		return Groups{}, fmt.Errorf("multicast group %q is not an address and a port, such as 239.77.0.0:7400", text)
	}
	if err := checkGroup(first); err != nil {
		return Groups{}, err
	}
	groups := Groups{first}
	if checkGroup(groups.Of(channelGroups-1)) != nil {
		return Groups{}, fmt.Errorf("multicast group %s leaves no room for the %d groups of a channel", first, channelGroups)
	}
	return groups, nil
}

// Of returns a loop's group.
func (g Groups) Of(loop int) netip.AddrPort {
	address := g.first.Addr().As4()
	binary.BigEndian.PutUint32(address[:], binary.BigEndian.Uint32(address[:])+uint32(loop))
	return netip.AddrPortFrom(netip.AddrFrom4(address), g.first.Port())
}
