package ingest_test

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/ingest/input"
)

func TestALivePlaylistIsPulledOnceItsServerAnswers(t *testing.T) {
	t.Parallel()
	s, dir := newStudio(t), t.TempDir()
	publish(t, signal{}, "-f", "hls", "-hls_time", "0.4", "-hls_flags", "temp_file", "-master_pl_name", "master.m3u8", filepath.Join(dir, "live.m3u8"))
	var up atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); !up.Load() || password != "hunter2" || r.Header.Get("X-Token") != "token" {
			w.WriteHeader(http.StatusServiceUnavailable)
		} else if data, err := os.ReadFile(filepath.Join(dir, filepath.Base(r.URL.Path))); err != nil {
			w.WriteHeader(http.StatusNotFound)
		} else {
			w.Write(data)
		}
	}))
	t.Cleanup(server.Close)
	remote, err := input.NewRemote("http://me:hunter2@"+server.Listener.Addr().String()+"/hunter3/master.m3u8?sign=hunter4",
		func() (http.Header, error) { return http.Header{"X-Token": {"token"}}, nil })
	s.Expect(err).NotTo(HaveOccurred())
	s.config.Channels[0].Pull, s.config.Key, s.config.EndOnStop = remote, nil, true
	s.start()
	s.Eventually(s.figures).Should(HaveField("PullFailures", BeNumerically(">", 0)))
	up.Store(true)
	s.awaitPictures(75) // more than the playlist holds
	s.stop()

	r := s.recording()
	s.Expect(r.pictures("h264-54p")).To(MatchRegexp(`(w+g+){2}`))
	s.Expect(r.tones(25)).To(ContainElement(true))
	s.Expect(string(s.log.Contents())).To(And(ContainSubstring("503"), Not(ContainSubstring("hunter"))))
}
