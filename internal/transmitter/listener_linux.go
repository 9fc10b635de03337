package transmitter

import (
	"net"
	"syscall"

	"golang.org/x/sys/unix"
)

// maxUnsent does not limit what is in flight, so it does not slow a distant viewer.
const maxUnsent = 32 << 10

// LimitQueues keeps the kernel from taking much more for a connection than it can send.
// By default it takes megabytes, so a client that reads nothing would use up turns on the uplink.
func LimitQueues(listener net.Listener) net.Listener { return shortQueues{listener} }

type shortQueues struct{ net.Listener }

// Accept sets the option on each connection, since a multipath listener does not pass it on.
func (l shortQueues) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if socket, ok := conn.(syscall.Conn); ok {
		// Where the option is refused, the cap holds all the same.
		if raw, err := socket.SyscallConn(); err == nil {
			_ = raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, maxUnsent) })
		}
	}
	return conn, err
}

// delivered reports whether a connection that is closed for writing has nothing more to send.
func delivered(conn *net.TCPConn) bool {
	var info *unix.TCPInfo
	if raw, err := conn.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { info, _ = unix.GetsockoptTCPInfo(int(fd), unix.IPPROTO_TCP, unix.TCP_INFO) })
	}
	return info == nil || info.State == unix.BPF_TCP_CLOSE || info.Notsent_bytes == 0 && info.Unacked == 0
}
