// Package rtc opens WebRTC data channels between peers.
//
// A link is one reliable, ordered channel with the agreed ID 0. All candidates travel in the offer and the answer.
package rtc

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/pion/datachannel"
	"github.com/pion/ice/v4"
	"github.com/pion/interceptor"
	"github.com/pion/logging"
	"github.com/pion/transport/v5/stdnet"
	"github.com/pion/webrtc/v4"

	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// A STUN or TURN server that does not answer must not hold up the other candidates for long.
	gatherTimeout = 2 * time.Second
	// A link that is silent for disconnectedAfter + failedAfter is closed.
	disconnectedAfter, failedAfter, keepAlive = 4 * time.Second, 4 * time.Second, 2 * time.Second

	channelID = 0
)

// ErrNoRoute means that none of the other peer's candidates could be reached.
var ErrNoRoute = errors.New("no route to the peer")

// Network makes links.
type Network struct {
	settings webrtc.SettingEngine
	wrap     func(net.PacketConn) net.PacketConn
}

// NewNetwork returns a Network. With loopback set, no packet leaves the machine.
func NewNetwork(loopback bool) *Network {
	var settings webrtc.SettingEngine
	settings.DetachDataChannels()
	settings.EnableDataChannelBlockWrite(true)
	settings.SetSTUNGatherTimeout(gatherTimeout)
	settings.SetICETimeouts(disconnectedAfter, failedAfter, keepAlive)
	settings.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeUDP4, webrtc.NetworkTypeUDP6})
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	// Peers come and go all the time, and pion would log each as an error.
	settings.LoggerFactory = &logging.DefaultLoggerFactory{DefaultLogLevel: logging.LogLevelDisabled}
	if loopback {
		settings.SetIncludeLoopbackCandidate(true)
		settings.SetIPFilter(net.IP.IsLoopback)
		settings.SetRemoteIPFilter(net.IP.IsLoopback)
	}
	return &Network{settings: settings}
}

// Wrapping returns a Network whose UDP sockets pass through wrap, unless that is nil.
func (n *Network) Wrapping(wrap func(net.PacketConn) net.PacketConn) *Network {
	return &Network{settings: n.settings, wrap: wrap}
}

func (n *Network) newConnection(config webrtc.Configuration) (*webrtc.PeerConnection, error) {
	settings := n.settings
	if n.wrap != nil {
		system, err := stdnet.NewNet()
		if err != nil {
			return nil, err
		}
		settings.SetNet(wrappingNet{system, n.wrap})
	}
	return webrtc.NewAPI(
		webrtc.WithSettingEngine(settings),
		webrtc.WithMediaEngine(new(webrtc.MediaEngine)),
		webrtc.WithInterceptorRegistry(new(interceptor.Registry)),
	).NewPeerConnection(config)
}

// Link carries whole messages. One goroutine may read while any number write.
type Link struct {
	datachannel.ReadWriteCloser
	connection *webrtc.PeerConnection
}

// Close ends the link.
func (l *Link) Close() error { return l.connection.Close() }

// Dial opens a link. exchange passes the offer to the other peer and returns its answer.
func (n *Network) Dial(ctx context.Context, servers []wire.ICEServer, exchange func(offer string) (string, error)) (*Link, error) {
	return n.open(ctx, servers, func(connection *webrtc.PeerConnection) error {
		offer, err := describe(ctx, connection, func() (webrtc.SessionDescription, error) { return connection.CreateOffer(nil) })
		if err != nil {
			return err
		}
		answer, err := exchange(offer)
		if err != nil {
			return err
		}
		return connection.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeAnswer, SDP: answer})
	})
}

// Answer opens the link that another peer offered. reply passes the answer back.
func (n *Network) Answer(ctx context.Context, servers []wire.ICEServer, offer string, reply func(answer string)) (*Link, error) {
	return n.open(ctx, servers, func(connection *webrtc.PeerConnection) error {
		if err := connection.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeOffer, SDP: offer}); err != nil {
			return err
		}
		answer, err := describe(ctx, connection, func() (webrtc.SessionDescription, error) { return connection.CreateAnswer(nil) })
		if err == nil {
			reply(answer)
		}
		return err
	})
}

func (n *Network) open(ctx context.Context, servers []wire.ICEServer, negotiate func(*webrtc.PeerConnection) error) (link *Link, err error) {
	var config webrtc.Configuration
	for _, server := range servers {
		config.ICEServers = append(config.ICEServers, webrtc.ICEServer{URLs: server.URLs, Username: server.Username, Credential: server.Credential})
	}
	connection, err := n.newConnection(config)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			_ = connection.Close()
		}
	}()
	channel, err := connection.CreateDataChannel("shoal", &webrtc.DataChannelInit{Negotiated: new(true), ID: new(uint16(channelID))})
	if err != nil {
		return nil, err
	}
	opened := make(chan struct{})
	channel.OnOpen(func() { close(opened) })
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	connection.OnConnectionStateChange(func(state webrtc.PeerConnectionState) {
		if state == webrtc.PeerConnectionStateFailed {
			fail(ErrNoRoute)
			_ = connection.Close()
		}
	})

	if err := negotiate(connection); err != nil {
		return nil, fmt.Errorf("negotiating: %w", err)
	}
	select {
	case <-opened:
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
	stream, err := channel.Detach()
	if err != nil {
		return nil, err
	}
	return &Link{ReadWriteCloser: stream, connection: connection}, nil
}

// describe sets the local description, and returns it with the candidates that were found in time.
func describe(ctx context.Context, connection *webrtc.PeerConnection, create func() (webrtc.SessionDescription, error)) (string, error) {
	description, err := create()
	if err != nil {
		return "", err
	}
	gathered := webrtc.GatheringCompletePromise(connection)
	if err := connection.SetLocalDescription(description); err != nil {
		return "", err
	}
	select {
	case <-gathered:
	case <-time.After(gatherTimeout):
	case <-ctx.Done():
		return "", context.Cause(ctx)
	}
	return connection.LocalDescription().SDP, nil
}
