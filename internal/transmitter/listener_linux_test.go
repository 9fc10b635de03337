package transmitter_test

import (
	"context"
	"io"
	"net"
	"net/http"
	"os"
	"syscall"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

func TestTheKernelTakesLittleForAClientThatReadsNothing(t *testing.T) {
	g := NewWithT(t)
	listener, err := httpserver.Listen(t.Context(), "127.0.0.1:0")
	g.Expect(err).NotTo(HaveOccurred())
	defer listener.Close()
	listener = transmitter.LimitQueues(listener)

	client, err := net.Dial("tcp", listener.Addr().String())
	g.Expect(err).NotTo(HaveOccurred())
	defer client.Close()
	server, err := listener.Accept()
	g.Expect(err).NotTo(HaveOccurred())
	defer server.Close()

	g.Expect(server.SetWriteDeadline(time.Now().Add(300 * time.Millisecond))).To(Succeed())
	taken, err := server.Write(make([]byte, 8<<20))
	g.Expect(err).To(MatchError(os.ErrDeadlineExceeded))
	g.Expect(taken).To(BeNumerically("<", 512<<10), "this includes the client's own buffer")
}

func TestALeavingTransmitterWaitsUntilItsLastBytesAreTaken(t *testing.T) {
	t.Parallel()
	g := NewWithT(t)
	g.SetDefaultEventuallyTimeout(swarmtest.Patience)
	const size = 24 << 10 // More than the client's kernel takes, and less than the server's does.
	signalled, signal := context.WithCancel(t.Context())
	asked := make(chan struct{})
	tr := transmitter.New(transmitter.Config{Store: testtitle.NewStore(t)})
	listener, _ := listenOnLoopback(t)
	ended := make(chan error, 1)
	go func() {
		ended <- tr.Serve(signalled, listener, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			_, _ = w.Write(make([]byte, size))
			close(asked)
		}), 0)
	}()

	dialer := net.Dialer{Control: func(_, _ string, raw syscall.RawConn) error {
		return raw.Control(func(fd uintptr) { _ = syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_RCVBUF, 4<<10) })
	}}
	client, err := dialer.Dial("tcp", listener.Addr().String())
	g.Expect(err).NotTo(HaveOccurred())
	defer client.Close()
	g.Expect(io.WriteString(client, "GET / HTTP/1.1\r\nHost: swarm.test\r\n\r\n")).Error().NotTo(HaveOccurred())
	g.Eventually(asked).Should(BeClosed())

	signal()
	g.Consistently(ended, 500*time.Millisecond).ShouldNot(Receive())
	g.Expect(io.Copy(io.Discard, client)).To(BeNumerically(">", size))
	g.Eventually(ended, httpserver.ShutdownTimeout/2).Should(Receive(Succeed()))
}
