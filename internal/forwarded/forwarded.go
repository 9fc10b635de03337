// Package forwarded finds the address of a viewer whose request came through proxies.
package forwarded

import (
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// Header lists the addresses that a request has come from. Each proxy adds to its right the one that it saw.
const Header = "X-Forwarded-For"

// Proxies holds the addresses of the proxies whose word is taken.
type Proxies []netip.Prefix

// ParseProxies reads CIDR prefixes and single addresses.
func ParseProxies(texts []string) (Proxies, error) {
	var proxies Proxies
	for _, text := range texts {
		prefix, err := netip.ParsePrefix(text)
		if address, notAddress := netip.ParseAddr(text); notAddress == nil {
			prefix = netip.PrefixFrom(address, address.BitLen())
		} else if err != nil {
			return nil, fmt.Errorf("%q is neither a CIDR prefix, such as 10.244.0.0/16, nor an IP address", text)
		}
		proxies = append(proxies, prefix)
	}
	return proxies, nil
}

func (p Proxies) has(address netip.Addr) bool {
	// A prefix may be written in IPv4's mapped form. ::/0 holds that form too, but means IPv6.
	mapped := netip.AddrFrom16(address.As16())
	return address.IsValid() && slices.ContainsFunc(p, func(prefix netip.Prefix) bool {
		return prefix.Contains(address) || prefix.Masked().Addr().Is4In6() && prefix.Contains(mapped)
	})
}

// Client follows the lines of a Header from the right, starting at the sender, to the first address
// that is not a proxy's. What stands to the left of that is the client's own word, and is not read.
// The address is invalid if a proxy gave something else, such as "unknown".
func (p Proxies) Client(sender netip.Addr, lines []string) netip.Addr {
	for _, line := range slices.Backward(lines) {
		for line != "" {
			if !p.has(sender) {
				return sender
			}
			comma := strings.LastIndexByte(line, ',')
			if entry := strings.Trim(line[comma+1:], " \t"); entry != "" {
				sender = Address(entry)
			}
			line = line[:max(comma, 0)]
		}
	}
	return sender
}

// Address reads an IP address, with or without a port. It drops the zone, and IPv4's mapped form.
func Address(text string) netip.Addr {
	address, err := netip.ParseAddr(text)
	if err != nil {
		if strings.HasSuffix(text, "]") {
			text += ":0"
		}
		withPort, _ := netip.ParseAddrPort(text)
		address = withPort.Addr()
	}
	return address.WithZone("").Unmap()
}

// Sender returns the address at the other end of a request's connection.
func Sender(r *http.Request) netip.Addr { return Address(r.RemoteAddr) }
