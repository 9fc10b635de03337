package multicast

import (
	"errors"
	"net"

	"golang.org/x/sys/unix"
)

// hearOwnGroupOnly stops Linux from giving a socket every group that any other has joined on its port.
func hearOwnGroupOnly(socket *net.UDPConn) error {
	raw, err := socket.SyscallConn()
	if err != nil {
		return err
	}
	var refusal error
	err = raw.Control(func(fd uintptr) { refusal = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_MULTICAST_ALL, 0) })
	// A sandbox's kernel may lack the option. The receiver then sorts the datagrams itself.
	if errors.Is(refusal, unix.ENOPROTOOPT) {
		return err
	}
	return errors.Join(err, refusal)
}
