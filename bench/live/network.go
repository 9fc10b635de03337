package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"syscall"
	"time"
	"unsafe"
)

const (
	// farAddress is the only one that WebRTC finds in the benchmark's network namespace.
	farAddress = "10.0.0.1"
	tunnel     = "far"
	mtu        = 1500
	// inFlight is far more packets than the benchmark sends in half a round trip.
	inFlight = 1 << 14
)

// detour sends packets for farAddress out through the tunnel, although the address is local, and takes them when they come back.
const detour = `PATH=$PATH:/usr/sbin:/sbin
[ ! -d /proc/sys/net/ipv6 ] || echo 1 > /proc/sys/net/ipv6/conf/$0/disable_ipv6
echo 1 > /proc/sys/net/ipv4/conf/$0/accept_local
for device in all $0; do echo 0 > /proc/sys/net/ipv4/conf/$device/rp_filter; done
ip address add $1/32 dev $0
ip link set $0 txqueuelen 10000 up
ip route add $1 dev $0 table 100 congctl cubic || ip route add $1 dev $0 table 100
ip rule add priority 10 iif $0 lookup local
ip rule add priority 20 to $1 lookup 100
ip rule add priority 30 lookup local
ip rule delete priority 0
# All connections share one address, and must not learn from each other.
echo 1 > /proc/sys/net/ipv4/tcp_no_metrics_save`

// delayPackets holds every packet to farAddress for half a round trip, until the device is closed. So handshakes
// and slow start take their real time. Call it once, in a network namespace of the benchmark's own.
func delayPackets(ctx context.Context, roundTrip time.Duration) (io.Closer, error) {
	device, err := openTunnel()
	if err != nil {
		return nil, fmt.Errorf("delaying packets needs a TUN device: %w", err)
	}
	if output, err := exec.CommandContext(ctx, "sh", "-ec", detour, tunnel, farAddress).CombinedOutput(); err != nil {
		return nil, errors.Join(fmt.Errorf("routing through the TUN device: %w: %s", err, output), device.Close())
	}
	type packet struct {
		data []byte
		due  time.Time
	}
	line := make(chan packet, inFlight)
	go func() {
		defer close(line)
		for {
			data := make([]byte, mtu)
			n, err := device.Read(data)
			if err != nil {
				return
			}
			line <- packet{data[:n], time.Now().Add(roundTrip / 2)}
		}
	}()
	go func() {
		for p := range line {
			time.Sleep(time.Until(p.due))
			_, _ = device.Write(p.data) // It is then a lost packet.
		}
	}()
	return device, nil
}

func openTunnel() (*os.File, error) {
	const tunSetInterface, tunDevice, noPacketInfo = 0x400454ca, 0x0001, 0x1000
	fd, err := syscall.Open("/dev/net/tun", syscall.O_RDWR|syscall.O_NONBLOCK|syscall.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	request := struct {
		name  [16]byte
		flags uint16
		_     [22]byte
	}{flags: tunDevice | noPacketInfo}
	copy(request.name[:], tunnel)
	if _, _, errno := syscall.Syscall(syscall.SYS_IOCTL, uintptr(fd), tunSetInterface, uintptr(unsafe.Pointer(&request))); errno != 0 {
		return nil, errors.Join(errno, syscall.Close(fd))
	}
	return os.NewFile(uintptr(fd), tunnel), nil
}

// roundTrips are in seconds.
type roundTrips struct{ tcp, udp []float64 }

// probe times a TCP handshake and a UDP echo at farAddress twice a second, until ctx ends.
func probe(ctx context.Context) (trips roundTrips, _ error) {
	listener, err := net.Listen("tcp", farAddress+":0")
	if err != nil {
		return trips, err
	}
	defer listener.Close()
	socket, err := net.ListenPacket("udp", farAddress+":0")
	if err != nil {
		return trips, err
	}
	defer socket.Close()
	for sleep(ctx, 500*time.Millisecond) == nil {
		began := time.Now()
		dialed, err := net.DialTimeout("tcp", listener.Addr().String(), 5*time.Second)
		if err != nil {
			return trips, err
		}
		trips.tcp = append(trips.tcp, time.Since(began).Seconds())
		accepted, err := listener.Accept()
		if err != nil {
			return trips, errors.Join(err, dialed.Close())
		}
		_, _ = dialed.Close(), accepted.Close()

		began = time.Now()
		_ = socket.SetDeadline(began.Add(5 * time.Second))
		for range 2 { // There, and back.
			if _, err = socket.WriteTo([]byte{0}, socket.LocalAddr()); err == nil {
				_, _, err = socket.ReadFrom(make([]byte, 1))
			}
			if err != nil {
				return trips, err
			}
		}
		trips.udp = append(trips.udp, time.Since(began).Seconds())
	}
	return trips, nil
}
