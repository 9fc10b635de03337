package netns

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"sync/atomic"
)

// The bridge of a LAN, in the namespace of the process that made it.
const (
	Bridge   = "lan"
	BridgeIP = "10.77.0.1"
	Subnet   = "10.77.0.0/24"
)

const (
	lastMachine = 254
	attach      = "ip address add %[1]s/24 dev %[2]s; ip link set %[2]s up; ip route add 224.0.0.0/4 dev %[2]s"
)

// LAN is a bridge that brings multicast to all its machines. This process's namespace is the first of them.
type LAN struct {
	*Machine
	added atomic.Int32
}

// Machine is a host on a LAN.
type Machine struct {
	Host
	IP string
}

// NewLAN makes the bridge. A namespace has room for one.
func NewLAN(ctx context.Context) (*LAN, error) {
	here, err := Here()
	if err != nil {
		return nil, err
	}
	lan := &LAN{Machine: &Machine{Host: here, IP: BridgeIP}}
	return lan, here.Script(ctx, "ip link add name %[2]s type bridge mcast_snooping 0; "+attach, BridgeIP, Bridge)
}

// Add returns a new machine, whose interface is eth0. It lasts until ctx ends.
func (l *LAN) Add(ctx context.Context) (*Machine, error) {
	number := 1 + l.added.Add(1)
	if number > lastMachine {
		return nil, fmt.Errorf("a LAN holds %d machines", lastMachine)
	}
	host, err := NewHost(ctx)
	if err != nil {
		return nil, err
	}
	if err := l.Script(ctx, "ip link add name port%d up master %s type veth peer name eth0 netns %s", number, Bridge, host); err != nil {
		return nil, err
	}
	m := &Machine{Host: host, IP: fmt.Sprintf("10.77.0.%d", number)}
	return m, m.Script(ctx, attach, m.IP, "eth0")
}

// Lose makes the machine drop, at random, so many in a hundred of the multicast datagrams for the groups that it is in.
func (m *Machine) Lose(ctx context.Context, percent int) error {
	return m.Script(ctx, `nft 'table ip loss {
		chain input { type filter hook input priority filter; ip daddr 224.0.0.0/4 meta l4proto udp numgen random mod 100 < %d counter drop; }
	}'`, percent)
}

var counter = regexp.MustCompile(`counter packets (\d+)`)

// Lost returns how many datagrams have been dropped since Lose.
func (m *Machine) Lost(ctx context.Context) (int, error) {
	out, err := m.Output(ctx, "nft", "list", "table", "ip", "loss")
	if err != nil {
		return 0, err
	}
	found := counter.FindSubmatch(out)
	if found == nil {
		return 0, errors.New("nft shows no counter of lost datagrams")
	}
	return strconv.Atoi(string(found[1]))
}
