package main

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/testclip"
)

func TestPackage(t *testing.T) {
	g := NewWithT(t)
	line := "package " + testclip.Make(t, testclip.Clip{Seconds: 1}) + " --out " + t.TempDir() + " --rendition 36 --rendition 72:200k --fingerprint a"
	result := shoalJSON(t, line)
	g.Expect(result).To(And(HaveKeyWithValue("channel", "clip"), HaveKeyWithValue("duration", 1.0), HaveKeyWithValue("poster", true),
		HaveKeyWithValue("layers", HaveLen(6)), HaveKeyWithValue("audio", HaveLen(1)), HaveKeyWithValue("subtitles", BeEmpty())))
	g.Expect(shoal(t, line)).To(And(ContainSubstring(result["revision"].(string)), ContainSubstring("128x72, 25 fps")))
}

func TestPackageReportsAsAJobNeeds(t *testing.T) {
	g := NewWithT(t)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") == "" {
			w.WriteHeader(http.StatusServiceUnavailable)
		} else {
			w.WriteHeader(http.StatusNotFound)
		}
	}))
	defer server.Close()
	headers, errorFile := t.TempDir(), filepath.Join(t.TempDir(), "termination-log")
	g.Expect(os.WriteFile(filepath.Join(headers, "Authorization"), []byte("Bearer private\n"), 0o600)).To(Succeed())
	t.Setenv(sourceVariable, server.URL+"/film.mp4?signature=private")

	check := func(flags string, status int, cause string) {
		t.Helper()
		_, err := shoal(t, "package --out "+t.TempDir()+" --error-file "+errorFile+" "+flags)
		failure := exitError{status: 1}
		errors.As(err, &failure)
		g.Expect(failure.status).To(Equal(status))
		g.Expect(os.ReadFile(errorFile)).To(And(BeEquivalentTo(err.Error()+"\n"), ContainSubstring(cause), Not(ContainSubstring("private"))))
	}
	check("--header-dir "+headers, statusPermanent, "film.mp4: the server answered 404")
	check("", 1, "503")
	check("--rendition big", statusPermanent, "HEIGHT:RATE")
	check("--codec av1", statusPermanent, "av1")
	check("--name ../up", statusPermanent, "channel name")
}

// The test runs itself again as the shoal command.
func TestPackageEndedBySignalPublishesNothing(t *testing.T) {
	const childVariable = "SHOAL_TEST_PACKAGE_ARGS"
	if args := os.Getenv(childVariable); args != "" {
		os.Args = strings.Split(args, "\n")
		main()
		return
	}
	// Half an hour of video, so that the signal comes first.
	long := testclip.Encode(t, "long.mp4", "-stream_loop", "450", "-i", testclip.Make(t, testclip.Clip{}), "-c", "copy")
	for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGKILL} {
		g, dir := NewWithT(t), t.TempDir()
		s, err := store.NewDir(dir)
		g.Expect(err).NotTo(HaveOccurred())
		pieces := func() ([]string, error) {
			return filepath.Glob(filepath.Join(dir, layout.ChannelKey("long"), layout.Revisions, "*/media/*/*.bin"))
		}

		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), "TMPDIR="+t.TempDir(), childVariable+"=shoal\npackage\n"+long+"\n--out\n"+dir)
		g.Expect(child.Start()).To(Succeed())
		g.Eventually(pieces, 2*time.Minute).ShouldNot(BeEmpty())
		g.Expect(child.Process.Signal(signal)).To(Succeed())
		g.Expect(child.Wait()).NotTo(Succeed())

		g.Expect(catalog.Channels(t.Context(), s)).To(BeEmpty())
		if signal == syscall.SIGKILL {
			g.Expect(catalog.Collect(t.Context(), s, "long", time.Now().Add(2*catalog.AbandonedAfter))).To(BeZero())
		} else {
			g.Expect(child.ProcessState.ExitCode()).To(Equal(1))
		}
		g.Expect(pieces()).To(BeEmpty(), "after %v", signal)
	}
}
