// Package membership finds a role's replicas in DNS, and agrees on which of them owns a key.
// Behind a headless Service, the DNS answer is the pods that are ready.
package membership

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	refreshEvery  = time.Second
	lookupTimeout = 2 * time.Second
)

// Group is a set of replicas. It is safe for concurrent use.
type Group struct {
	addresses []string
	lookup    func(ctx context.Context, host string) ([]string, error)

	mu        sync.Mutex
	members   []string
	err       error
	refreshed time.Time
}

// NewGroup takes HOST:PORT addresses, separated by commas. Every IP address of each host is a member.
func NewGroup(addresses string) *Group {
	return &Group{addresses: strings.Split(addresses, ","), lookup: net.DefaultResolver.LookupHost}
}

// Check refuses a list that NewGroup could make nothing of.
func Check(addresses string) error {
	for address := range strings.SplitSeq(addresses, ",") {
		if _, _, err := net.SplitHostPort(address); err != nil {
			return fmt.Errorf("%q is not HOST:PORT", address)
		}
	}
	return nil
}

// Members returns the sorted IP:PORT of each replica; the caller must not change the list.
// While DNS fails, it returns the last known members beside the error.
func (g *Group) Members(ctx context.Context) ([]string, error) { return g.within(ctx, refreshEvery) }

// Lookup is Members with no answer from before the call, for replicas that must see a change at the same time.
func (g *Group) Lookup(ctx context.Context) ([]string, error) { return g.within(ctx, 0) }

func (g *Group) within(ctx context.Context, age time.Duration) ([]string, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if time.Since(g.refreshed) >= age {
		// The answer is shared, so one caller that gives up must not spoil it.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), lookupTimeout)
		defer cancel()
		var members []string
		if members, g.err = g.resolve(ctx); g.err == nil {
			g.members = members
		}
		g.refreshed = time.Now()
	}
	return g.members, g.err
}

func (g *Group) resolve(ctx context.Context) ([]string, error) {
	var members []string
	for _, address := range g.addresses {
		host, port, err := net.SplitHostPort(address)
		if err != nil {
			return nil, err
		}
		ips, err := g.lookup(ctx, host)
		if dnsErr, ok := errors.AsType[*net.DNSError](err); ok && dnsErr.IsNotFound {
			continue // A headless Service with no ready pod has no name.
		}
		if err != nil {
			return nil, err
		}
		for _, ip := range ips {
			members = append(members, net.JoinHostPort(ip, port))
		}
	}
	slices.Sort(members)
	return slices.Compact(members), nil
}

// Rank orders members by their claim to a key: the first owns it and the next takes over.
// This is rendezvous hashing, so a member that comes or goes moves only its own keys.
func Rank(key string, members []string) []string {
	claims := make(map[string]uint64, len(members))
	for _, member := range members {
		sum := sha256.Sum256([]byte(member + "\x00" + key))
		claims[member] = binary.BigEndian.Uint64(sum[:])
	}
	return slices.SortedFunc(slices.Values(members), func(a, b string) int { return cmp.Compare(claims[b], claims[a]) })
}
