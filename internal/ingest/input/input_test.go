package input

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bluenviron/gortmplib"
	"github.com/bluenviron/gortmplib/pkg/message"
	srt "github.com/datarhei/gosrt"
	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/packager/flv"
)

func TestASilentSenderIsDroppedButOneThatIsMadeToWaitIsNot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewWithT(t)
		feed := newFeed(t.Context(), "test", "", FLV)
		from, to := io.Pipe()
		go feed.fillFrom(from)
		for range maxChunks + 1 {
			_, _ = to.Write([]byte("x"))
		}
		time.Sleep(time.Hour)
		g.Expect(feed.Err()).To(Succeed())
		g.Expect(feed.Quiet()).To(BeZero())

		read := len(feed.Next(t.Context()))
		time.Sleep(SilenceLimit / 2)
		g.Expect(feed.Quiet()).To(Equal(SilenceLimit / 2))
		time.Sleep(SilenceLimit)
		g.Expect(feed.Err()).To(MatchError("it sent nothing for 10s"))
		for feed.Next(t.Context()) != nil {
			read++
		}
		g.Expect(read).To(Equal(maxChunks + 1))
	})
}

func TestAHandshakeIsBoundedInTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conn, _ := net.Pipe()
		began := time.Now()
		serveRTMP(t.Context(), conn, nil, nil)
		NewWithT(t).Expect(time.Since(began)).To(Equal(handshakeTimeout))
	})
}

func TestAFullLobbyLosesItsOldestConnectionThatIsNotAdmitted(t *testing.T) {
	var l lobby
	var conns []net.Conn
	for i := range maxHandshakes + 2 {
		conn, _ := net.Pipe()
		conns = append(conns, conn)
		if leave := l.enter(conn); i == 0 {
			leave()
		}
	}
	for i, conn := range conns {
		if closed := conn.SetDeadline(time.Time{}) != nil; closed != (i == 1) {
			t.Errorf("connection %d: closed is %v", i, closed)
		}
	}
}

func TestKeys(t *testing.T) {
	for key, valid := range map[string]bool{"aB3-_.~+/=": true, "short": false, "with a space": false, "question?mark": false, strings.Repeat("k", 201): false} {
		if err := CheckKey(key); (err == nil) != valid || err != nil && strings.Contains(err.Error(), key) {
			t.Errorf("%q: %v", key, err)
		}
	}
}

func TestOtherCodecsByRTMPAreRefusedByName(t *testing.T) {
	for _, m := range []message.Message{&message.VideoExSequenceStart{}, &message.Video{Codec: message.CodecH265}} {
		_, err := appendMessage(nil, m)
		NewWithT(t).Expect(err).To(MatchError(errCodec))
	}
}

// sorenson rewrites the one video message that a client sends as ffmpeg's default codec for FLV.
type sorenson struct{ net.Conn }

func (s sorenson) Write(data []byte) (int, error) {
	return s.Conn.Write(bytes.Replace(data, []byte("\x17\x01\x00\x00\x00frame"), []byte("\x12\x01\x00\x00\x00frame"), 1))
}

func TestAPublisherOfAnOldCodecIsToldWhatToSend(t *testing.T) {
	t.Parallel()
	g := NewWithT(t)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	g.Expect(err).NotTo(HaveOccurred())
	go ServeRTMP(t.Context(), listener, func(string, string, *Feed) *Refusal { return nil })
	client := &gortmplib.Client{
		URL: &url.URL{Scheme: "rtmp", Host: listener.Addr().String(), Path: "/news", Fragment: "key"}, Publish: true,
		DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := new(net.Dialer).DialContext(ctx, network, address)
			return sorenson{conn}, err
		},
	}
	g.Expect(client.Initialize(t.Context())).To(Succeed())
	defer client.Close()
	g.Expect(client.Write(&message.Video{ChunkStreamID: 6, MessageStreamID: 0x1000000, Codec: message.CodecH264, Type: message.VideoTypeAU,
		IsKeyFrame: true, AU: []byte("frame")})).To(Succeed())
	told, err := client.Read()
	g.Expect(fmt.Sprint(told), err).To(ContainSubstring(errCodec.Error()))
}

// A late interruption would cut off the message that tells the sender why it is dropped.
func TestASenderThatFailsByItselfIsNotInterrupted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		feed := newFeed(t.Context(), "test", "", FLV)
		feed.fill(SilenceLimit, func() { t.Error("it was interrupted") }, func(io.Writer) error { return errCodec })
		synctest.Wait()
		NewWithT(t).Expect(feed.Err()).To(MatchError(errCodec))
	})
}

// first pulls a URL until its first bytes come.
func first(t *testing.T, location string) (data []byte, err error) {
	remote, err := NewRemote(location, nil)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var reader sync.WaitGroup
	defer reader.Wait()
	err = remote.Pull(ctx, func(feed *Feed) {
		reader.Go(func() {
			defer cancel()
			data = feed.Next(t.Context())
		})
	})
	return data, err
}

func TestPullingByRTMP(t *testing.T) {
	t.Parallel()
	g := NewWithT(t)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	g.Expect(err).NotTo(HaveOccurred())
	defer listener.Close()
	go func() {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		defer conn.Close()
		server := &gortmplib.ServerConn{RW: conn}
		if server.Initialize() == nil && server.AcceptConn() == nil && server.AcceptAction() == nil {
			_ = server.Write(&message.Video{ChunkStreamID: 6, MessageStreamID: 0x1000000, Codec: message.CodecH264, Type: message.VideoTypeAU,
				IsKeyFrame: true, DTS: 5 * time.Hour, PTSDelta: -40 * time.Millisecond, AU: []byte(server.URL.RequestURI())})
			_, _ = io.Copy(io.Discard, conn)
		}
	}()
	data, _ := first(t, "rtmp://"+listener.Addr().String()+"/app/name?token=1")
	g.Expect(flv.NewReader(strings.NewReader(string(data))).Next()).To(Equal(flv.Packet{Key: true, Millis: 5*3600_000 - 40, Data: []byte("/app/name?token=1")}))
}

func TestPullingBySRT(t *testing.T) {
	t.Parallel()
	g := NewWithT(t)
	listener, err := ListenSRT("127.0.0.1:0")
	g.Expect(err).NotTo(HaveOccurred())
	defer listener.Close()
	go func() {
		request, err := listener.Accept2()
		if err != nil || request.SetPassphrase("open sesame") != nil {
			return
		}
		conn, err := request.Accept()
		for ; err == nil; time.Sleep(10 * time.Millisecond) {
			_, err = conn.Write([]byte(request.StreamId()))
		}
	}()
	data, _ := first(t, "srt://"+listener.Addr().String()+"?passphrase=open%20sesame&streamid=#!::r=news")
	g.Expect(string(data)).To(Equal("#!::r=news"))
}

func TestSRTRejectionsCarryTheirCodes(t *testing.T) {
	t.Parallel()
	g := NewWithT(t)
	listener, err := ListenSRT("127.0.0.1:0")
	g.Expect(err).NotTo(HaveOccurred())
	go func() { _ = ServeSRT(t.Context(), listener, func(string, string, *Feed) *Refusal { return Busy }) }()
	config := srt.DefaultConfig()
	config.ConnectionTimeout = time.Minute
	_, err = srt.Dial("srt", listener.Addr().String(), config)
	g.Expect(err).To(MatchError(ContainSubstring("(%s)", strconv.FormatInt(2409, 32))), "gosrt writes the code in base 32")
}

func TestWhatIsNotALiveSourceIsRefusedWithoutItsSecrets(t *testing.T) {
	t.Parallel()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader(map[string]string{
			"/page":    "<html><body>Log in",
			"/file":    "\x47\x00\x00\x00",
			"/ended":   "#EXTM3U\n#EXTINF:1\n0.ts\n#EXT-X-ENDLIST\n",
			"/foreign": "#EXTM3U\n#EXTINF:1\nfile:///nowhere/0.ts\n",
		}[r.URL.Path]))
	}))
	defer server.Close()
	for location, cause := range map[string]string{
		server.URL + "/page?secret":           "an HTML page",
		server.URL + "/file?secret":           "a file, not a live stream",
		server.URL + "/ended?secret":          "has ended",
		server.URL + "/foreign?secret":        "file",
		"file:///secret":                      "only http",
		"rtmp://me:secret%@127.0.0.1/":        "not valid",
		"srt://127.0.0.1:1?mode=listener":     "no other mode",
		"srt://127.0.0.1:1?passphrase=secret": "Passphrase must be",
	} {
		_, err := first(t, location)
		NewWithT(t).Expect(err).To(MatchError(And(ContainSubstring(cause), Not(ContainSubstring("secret")))), location)
	}
}
