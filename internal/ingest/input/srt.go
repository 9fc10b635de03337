package input

import (
	"context"
	"fmt"
	"net"
	"strings"
	"sync"

	srt "github.com/datarhei/gosrt"
)

// patientSRT leaves it to the feed to give up on a silent sender. gosrt would after 5 s.
func patientSRT() srt.Config {
	config := srt.DefaultConfig()
	config.PeerIdleTimeout = 2 * SilenceLimit
	return config
}

// ListenSRT opens a UDP port for ServeSRT.
func ListenSRT(address string) (srt.Listener, error) {
	// gosrt takes no host names.
	resolved, err := net.ResolveUDPAddr("udp", address)
	var listener srt.Listener
	if err == nil {
		listener, err = srt.Listen("srt", resolved.String(), patientSRT())
	}
	if err != nil {
		return nil, fmt.Errorf("cannot listen on %s for SRT: %w", address, err)
	}
	return listener, nil
}

// ServeSRT takes publishers whose stream ID is CHANNEL/KEY until ctx ends. It closes the listener.
// A handshake takes no memory until it is admitted.
func ServeSRT(ctx context.Context, listener srt.Listener, admit Admit) error {
	var connections sync.WaitGroup
	defer connections.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(ctx, listener.Close)
	for {
		request, err := listener.Accept2()
		if ctx.Err() != nil {
			return nil
		} else if err != nil {
			return fmt.Errorf("listening for SRT: %w", err)
		}
		if request.IsEncrypted() {
			request.Reject(srt.REJ_UNSECURE)
			continue
		}
		feed := newFeed(ctx, "srt", request.RemoteAddr().String(), MPEGTS)
		// ffmpeg reads a plus in a URL as a space.
		channel, key := splitAddress(strings.ReplaceAll(request.StreamId(), " ", "+"))
		if refusal := admit(channel, key, feed); refusal != nil {
			feed.abandon(nil)
			request.Reject(refusal.srtCode)
		} else if conn, err := request.Accept(); err != nil {
			feed.abandon(err)
		} else {
			connections.Go(func() { feed.fillFrom(conn) })
		}
	}
}
