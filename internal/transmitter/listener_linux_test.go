package transmitter_test

import (
	"net"
	"os"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/httpserver"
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
