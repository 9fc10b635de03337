//go:build !linux

package transmitter

import "net"

// LimitQueues has an effect only on Linux.
func LimitQueues(listener net.Listener) net.Listener { return listener }

// delivered is known only on Linux.
func delivered(*net.TCPConn) bool { return true }
