//go:build !linux

package multicast

import "net"

func hearOwnGroupOnly(*net.UDPConn) error { return nil }
