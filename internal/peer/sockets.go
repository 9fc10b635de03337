package peer

import (
	"context"
	"net"
	"net/http"
	"time"

	"github.com/coder/websocket"
)

const (
	connectTimeout = 5 * time.Second
	pingTimeout    = 3 * time.Second
)

// Sockets is how a peer reaches the network. The zero value uses the system's as they are.
type Sockets struct {
	// Dial makes every TCP connection.
	Dial func(ctx context.Context, network, address string) (net.Conn, error)
	// WrapUDP is given every socket that WebRTC listens on.
	WrapUDP func(net.PacketConn) net.PacketConn
}

func (s Sockets) dial(ctx context.Context, network, address string) (net.Conn, error) {
	if s.Dial != nil {
		return s.Dial(ctx, network, address)
	}
	return (&net.Dialer{Timeout: connectTimeout}).DialContext(ctx, network, address)
}

func (s Sockets) newClient() *http.Client {
	return &http.Client{Transport: &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		DialContext:         s.dial,
		ForceAttemptHTTP2:   true,
		MaxIdleConnsPerHost: 8,
		// Every request would otherwise go on sharing a connection that has hung.
		HTTP2: &http.HTTP2Config{SendPingTimeout: pingTimeout, PingTimeout: pingTimeout},
		// Short, so that viewers soon spread to transmitters that were added.
		IdleConnTimeout: 10 * time.Second,
	}}
}

// dialSocket opens a WebSocket at a path below the Swarm's base URL.
func (c *Channel) dialSocket(ctx context.Context, path string) (*websocket.Conn, error) {
	// The channel's own client would speak HTTP/2, which cannot be upgraded.
	client := &http.Client{Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, DialContext: c.sockets.dial, DisableKeepAlives: true}}
	socket, _, err := websocket.Dial(ctx, c.base.JoinPath(path).String(), &websocket.DialOptions{HTTPClient: client}) //nolint:bodyclose // Dial closes it.
	return socket, err
}
