package transmitter_test

import (
	"io"
	"log/slog"
	"net"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"

	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/peer/watch"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/testclip"
	"github.com/shoalvideo/shoal/internal/tracker"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

func listenOnLoopback(t *testing.T) (net.Listener, func() (net.Conn, error)) {
	listener, err := httpserver.Listen(t.Context(), "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	return listener, func() (net.Conn, error) { return net.Dial("tcp", listener.Addr().String()) }
}

// expose puts the balancer on a port, and returns its URL.
func (f *fleet) expose() string {
	listener, _ := listenOnLoopback(f.t)
	f.t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go func() {
				defer client.Close()
				if server, err := f.dial(f.t.Context(), "", ""); err == nil {
					go func() {
						_, _ = io.Copy(server, client)
						_ = server.Close()
					}()
					_, _ = io.Copy(client, server)
				}
			}()
		}
	}()
	return httpserver.URL(listener)
}

func TestPeersAndFFmpegPlayThroughARollout(t *testing.T) {
	t.Parallel()
	const seconds, viewers = 6, 2
	g := NewWithT(t)
	g.SetDefaultEventuallyTimeout(swarmtest.Patience)
	s := testclip.Packaged(t, "film", seconds)
	swarm := swarmtest.Start(t, s)
	trackers := httptest.NewServer(swarm.Tracker.InternalHandler())
	t.Cleanup(trackers.Close)
	f := &fleet{
		t: t, config: transmitter.Config{Store: s, Tracker: tracker.NewProxy(trackers.Listener.Addr().String(), swarmtest.Log(t))},
		delay: 250 * time.Millisecond, listen: func() (net.Listener, func() (net.Conn, error)) { return listenOnLoopback(t) },
	}
	old := f.add()
	channelURL := f.expose() + "/channels/film/"

	// With a short window, peers go on fetching while they play.
	engine, log := mesh.DefaultConfig(), gbytes.NewBuffer()
	engine.UrgentWindow, engine.PrefetchWindow = 2*time.Second, 0
	audience := watch.New(watch.Config{
		ChannelURL: channelURL, Viewers: viewers, Engine: engine, Private: true, Patience: swarmtest.Patience,
		Log: slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelWarn})),
	})
	var replacement *pod
	var playing sync.WaitGroup
	defer playing.Wait()
	playing.Go(func() {
		if err := audience.Run(t.Context()); err != nil {
			t.Error(err)
		}
	})
	playing.Go(func() {
		for t.Context().Err() == nil && (old.Usage().HLSBytes == 0 || old.Usage().BlockBytes == 0) && !t.Failed() {
			time.Sleep(10 * time.Millisecond)
		}
		replacement = f.add()
		f.remove(old, 0)
	})
	pictures := testclip.FFmpeg(t, "-re", "-i", channelURL+"index.m3u8", "-an", "-vsync", "passthrough", "-s", "2x2", "-pix_fmt", "gray", "-f", "rawvideo", "-")
	playing.Wait()

	g.Expect(pictures).To(HaveLen(4 * 25 * seconds))
	g.Expect(audience.Report().Completed).To(Equal(viewers))
	g.Expect(string(log.Contents())).To(BeEmpty())
	g.Expect(replacement.Usage().HLSBytes).To(BeNumerically(">", 0))
	g.Eventually(old.Account).Should(HaveField("Sockets", 0))
}
