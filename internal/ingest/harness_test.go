package ingest_test

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/ingest"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager"
	"github.com/shoalvideo/shoal/internal/segment"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/stream"
	"github.com/shoalvideo/shoal/internal/testclip"
)

const (
	channel = "news"
	key     = "open+sesame/="
)

func TestMain(m *testing.M) {
	swarmtest.RunAtOnce(8)
	os.Exit(m.Run())
}

// absentee is a store that can be away.
type absentee struct {
	store.Store
	away atomic.Bool
}

func (a *absentee) Put(ctx context.Context, key string, data []byte) error {
	if a.away.Load() {
		return errors.New("away")
	}
	return a.Store.Put(ctx, key, data)
}

// studio is a store, and an ingest that can be restarted.
type studio struct {
	*WithT
	*ingest.Ingest
	t      *testing.T
	config ingest.Config
	store  *absentee
	log    *gbytes.Buffer
	stop   func()
}

func newStudio(t *testing.T) *studio {
	dir, err := store.NewDir(t.TempDir())
	s := &studio{WithT: NewWithT(t), t: t, store: &absentee{Store: dir}, log: gbytes.NewBuffer()}
	s.Expect(err).NotTo(HaveOccurred())
	s.SetDefaultEventuallyTimeout(swarmtest.Patience)
	s.SetDefaultEventuallyPollingInterval(100 * time.Millisecond)
	s.config = ingest.Config{
		Channels:   []ingest.Channel{{Name: channel}},
		Stream:     stream.Config{Store: s.store, Secret: []byte("secret"), ReconnectWindow: time.Hour, Recordings: 2},
		RTMPListen: "127.0.0.1:0", SRTListen: "127.0.0.1:0", Key: func() (string, error) { return key, nil },
		Log: slog.New(slog.NewTextHandler(io.MultiWriter(s.log, t.Output()), nil)),
	}
	return s
}

func (s *studio) start() {
	var err error
	s.Ingest, err = ingest.Listen(s.t.Context(), s.config)
	s.Expect(err).NotTo(HaveOccurred())
	s.stop = swarmtest.Background(s.t, s.Run)
	s.Eventually(s.Ready).WithArguments(s.t.Context()).Should(Succeed())
}

func (s *studio) figures() stats.IngestChannel { return s.Stats().Channels[0] }

func (s *studio) rtmp(address string) []string {
	at, _ := s.Addresses()
	return []string{"-f", "flv", fmt.Sprintf("rtmp://%s/%s", at, address)}
}

func (s *studio) srt(address string) []string {
	_, at := s.Addresses()
	return []string{"-f", "mpegts", fmt.Sprintf("srt://%s?streamid=%s", at, address)}
}

// signal is grey and silent, but white with a tone for 0.4 s of every second.
type signal struct {
	size  string
	rate  int
	muted bool
	// from is its first timestamp, in seconds.
	from string
}

func (g signal) args() []string {
	const on = "lt(mod(t,1),0.4)"
	graph := fmt.Sprintf("color=gray:size=%s:rate=%d,drawbox=color=white:t=fill:enable='%s'[out0]", cmp.Or(g.size, "96x54"), cmp.Or(g.rate, 25), on)
	if !g.muted {
		graph += fmt.Sprintf(";aevalsrc='sin(3000*t)*%s':s=22050[out1]", on)
	}
	return []string{"-f", "lavfi", "-i", graph, "-output_ts_offset", cmp.Or(g.from, "0"),
		"-c:v", "libx264", "-preset", "ultrafast", "-bf", "1", "-g", "10", "-threads", "1", "-c:a", "aac"}
}

// publish runs a real-time encoder until it is stopped, and then returns what that logged.
func publish(t *testing.T, g signal, to ...string) (stop func() string) {
	cmd := exec.CommandContext(t.Context(), "ffmpeg", slices.Concat([]string{"-nostdin", "-v", "error", "-re"}, g.args(), to)...)
	var log bytes.Buffer
	cmd.Stderr = &log
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	stop = sync.OnceValue(func() string {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
		return log.String()
	})
	t.Cleanup(func() { stop() })
	return stop
}

// refused returns what ffmpeg says when it cannot publish.
func (s *studio) refused(args ...string) string {
	ctx, cancel := context.WithTimeout(s.t.Context(), swarmtest.Patience)
	defer cancel()
	said, err := exec.CommandContext(ctx, "ffmpeg", append([]string{"-nostdin", "-v", "error", "-re"}, args...)...).CombinedOutput()
	s.Expect(err).To(HaveOccurred())
	return string(said)
}

func (s *studio) current() *manifest.Manifest {
	m, err := catalog.Current(s.t.Context(), s.store, channel)
	s.Expect(err).NotTo(HaveOccurred())
	return m
}

func (s *studio) head() manifest.Head {
	head, _ := catalog.Head(s.t.Context(), s.store, channel, s.current().Revision)
	return head
}

// awaitPictures waits until publishers have given a number of frames more, and they are stored.
func (s *studio) awaitPictures(frames int64) {
	shown := s.figures().Shown
	s.Eventually(s.figures).Should(HaveField("Shown", BeNumerically(">=", shown+frames)))
	s.Eventually(s.figures).Should(HaveField("Pieces", BeNumerically(">", s.figures().Pieces)))
}

// recording is a finished stream, whose every track runs on without a gap.
type recording struct {
	*studio
	*manifest.Manifest
	name string
}

func (s *studio) recording() recording {
	var kept []catalog.Recording
	s.Eventually(func() (_ []catalog.Recording, err error) {
		kept, err = catalog.Recordings(s.t.Context(), s.store, channel)
		return kept, err
	}).ShouldNot(BeEmpty())
	m, err := catalog.Current(s.t.Context(), s.store, kept[0].Channel)
	s.Expect(err).NotTo(HaveOccurred())
	for _, track := range m.Tracks {
		var end int64
		for piece := range m.Pieces {
			cells, err := packager.ReadLayer(s.t.Context(), s.store, kept[0].Channel, m, m.TopCell(track.ID), piece)
			s.Expect(err).NotTo(HaveOccurred())
			cell, err := segment.DecodeCell(cells[0])
			s.Expect(err).NotTo(HaveOccurred())
			s.Expect(cell.Start).To(Equal(end), "piece %d of %s", piece, track.ID)
			end += cell.Length
		}
	}
	return recording{s, m, kept[0].Channel}
}

func (r recording) decode(cell int, decoder []string, output ...string) []byte {
	path := filepath.Join(r.t.TempDir(), "layer.mp4")
	r.Expect(os.WriteFile(path, testclip.Layer(r.t, r.store, r.name, cell), 0o600)).To(Succeed())
	return testclip.FFmpeg(r.t, slices.Concat(decoder, []string{"-i", path}, output, []string{"-"})...)
}

// pictures has a letter for each frame of a track: w if it is white, g if grey, b if black, and capitals if it is padded.
func (r recording) pictures(track string) string {
	var decoder []string
	if strings.HasPrefix(track, "vp9") {
		decoder = []string{"-c:v", "libvpx-vp9"}
	}
	var letters []byte
	for row := range slices.Chunk(r.decode(r.TopCell(track), decoder, "-vf", "scale=9:1:flags=area", "-pix_fmt", "gray", "-fps_mode", "passthrough", "-f", "rawvideo"), 9) {
		letter := "bgw"[(int(row[4])+64)/128]
		if row[4] > 64 && row[0] < 64 {
			letter -= 'a' - 'A'
		}
		letters = append(letters, letter)
	}
	return string(letters)
}

// tones tells for each frame whether there is sound in the middle of it.
func (r recording) tones(frameRate int) (tones []bool) {
	const sampleRate = 48000
	for frame := range slices.Chunk(r.decode(r.TopCell("audio-0"), nil, "-ac", "1", "-f", "s16le"), 2*sampleRate/frameRate) {
		loud := false
		for at := len(frame) / 4 * 2; at < min(len(frame)/4*2+200, len(frame)); at += 2 {
			loud = loud || int16(binary.LittleEndian.Uint16(frame[at:])) > 8000
		}
		tones = append(tones, loud)
	}
	return tones
}
