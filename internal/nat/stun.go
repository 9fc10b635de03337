package nat

import (
	"context"
	"errors"
	"fmt"
	"net"

	"github.com/pion/logging"
	"github.com/pion/turn/v5"
)

// STUN tells each caller the address that it is seen at. It relays nothing.
type STUN struct {
	*turn.Server
	Port int
}

// ListenSTUN answers on a UDP address until Close.
func ListenSTUN(ctx context.Context, address string) (*STUN, error) {
	socket, err := new(net.ListenConfig).ListenPacket(ctx, "udp", address)
	if err != nil {
		return nil, fmt.Errorf("cannot listen for STUN: %w", err)
	}
	// With no AuthHandler, every request for a relay is refused.
	server, err := turn.NewServer(turn.ServerConfig{
		PacketConnConfigs: []turn.PacketConnConfig{{PacketConn: socket}},
		// It would log each stray packet, with its sender's address.
		LoggerFactory: &logging.DefaultLoggerFactory{DefaultLogLevel: logging.LogLevelDisabled},
	})
	if err != nil {
		return nil, errors.Join(err, socket.Close())
	}
	return &STUN{Server: server, Port: socket.LocalAddr().(*net.UDPAddr).Port}, nil
}
