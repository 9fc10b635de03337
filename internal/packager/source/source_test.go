package source

import (
	"bytes"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

const mediaPlaylist = "#EXTM3U\r\n#EXT-X-MEDIA-SEQUENCE:7\r\n#EXT-X-PRELOAD-HINT:URI=\"hint\"\r\n#EXT-X-MAP:URI=\"init\",BYTERANGE=\"9@0\"\r\n" +
	"#EXT-X-KEY:METHOD=AES-128,URI=\"a,b\",IV=0x1F\r\n#EXTINF:2.5,title\r\n#EXT-X-BYTERANGE:5@9\r\none\r\n#EXT-X-ENDLIST"

func TestMediaPlaylistKeepsOnlyWhatDecodingNeeds(t *testing.T) {
	got, err := rewriteMedia(parseLines(mediaPlaylist), func(uri, role string) (string, error) { return role + "/" + uri, nil })
	want := "#EXT-X-MEDIA-SEQUENCE:7\n#EXT-X-MAP:URI=\"fragment/init\",BYTERANGE=\"9@0\"\n" +
		"#EXT-X-KEY:METHOD=AES-128,URI=\"key/a,b\",IV=0x1F\n#EXTINF:2.5\n#EXT-X-BYTERANGE:5@9\nfragment/one\n#EXT-X-ENDLIST\n"
	if err != nil || !strings.HasSuffix(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
}

func FuzzPlaylist(f *testing.F) {
	f.Add(mediaPlaylist)
	f.Add("#EXTM3U\n#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID=\"a\",URI=\"x\"\n#EXT-X-STREAM-INF:RESOLUTION=2x2,AUDIO=\"a\"\nv\n")
	harmless := regexp.MustCompile(`^(#[A-Z3-]+(:[\d.@]+)?|served|#EXT-X-KEY:METHOD=NONE|` +
		`#EXT-X-(MAP:|KEY:METHOD=AES-128,)URI="served"(,BYTERANGE="[\d.@]+"|,IV=0[xX][[:xdigit:]]+)?)\n$`)
	f.Fuzz(func(t *testing.T, text string) {
		lines := parseLines(text)
		if best := bestVariant(lines); best != nil && !strings.Contains(text, best.uri) {
			t.Fatalf("variant %q", best.uri)
		}
		rewritten, _ := rewriteMedia(lines, func(string, string) (string, error) { return "served", nil })
		for line := range strings.Lines(rewritten) {
			if !harmless.MatchString(line) {
				t.Fatalf("ffmpeg would be given %q", line)
			}
		}
	})
}

func FuzzConfined(f *testing.F) {
	f.Add("../0.ts?x")
	f.Add("%2e%2e/../0.ts")
	f.Fuzz(func(t *testing.T, reference string) {
		address, err := confined{}.resolve(&url.URL{Path: "720p/index.m3u8"}, reference)
		if err == nil && (address.Path[0] == '/' || slices.Contains(strings.Split(address.Path, "/"), "..")) {
			t.Fatalf("%q leads to %q", reference, address.Path)
		}
	})
}

var wholeFiles = []string{
	"\x00\x00\x00\x10ftypisom\x00\x00\x00\x00" + "\x00\x00\x00\x01mdat\x00\x00\x00\x00\x00\x00\x00\x14data",
	"RIFF\x10\x00\x00\x00AVI LIST12345678",
	"\x1a\x45\xdf\xa3\x84head" + "\x18\x53\x80\x67\x40\x0a0123456789",
	asfHeader + "GUIDGUID\x18\x00\x00\x00\x00\x00\x00\x00" + asfData + "GUIDGUID\x1c\x00\x00\x00\x00\x00\x00\x00data",
	"FORM\x00\x00\x00\x10AIFFSSND12345678",
	"caff\x00\x01\x00\x00" + "data\x00\x00\x00\x00\x00\x00\x00\x04data",
	oggPageStart + strings.Repeat("h", 21) + "\x02\x01\x03data",
	psPackStart + "\x21234567." + psVideoStart + "\x00\x04data" + psPackStart + "\x4423456789\x01s" + psStart + "\xc0\x00\x04data",
}

func isWhole(data []byte) bool {
	return checkWhole(bytes.NewReader(data), data[:min(len(data), 1024)], int64(len(data))) == nil
}

func TestOneMissingByteIsNoticedAndATrailerIsNot(t *testing.T) {
	for _, file := range wholeFiles {
		if !isWhole([]byte(file)) || !isWhole([]byte(file+"a camera's own trailer")) || isWhole([]byte(file[:len(file)-1])) {
			t.Errorf("%q", file)
		}
	}
}

func FuzzCheckWhole(f *testing.F) {
	for _, file := range wholeFiles {
		f.Add([]byte(file))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		err := checkWhole(bytes.NewReader(data), data[:min(len(data), 1024)], int64(len(data)))
		if err != nil && !strings.Contains(err.Error(), "cut off") {
			t.Fatal(err)
		}
	})
}

const subtitleSegment = "WEBVTT\r\nX-TIMESTAMP-MAP=MPEGTS:900000,LOCAL:00:00:01.000\r\n\r\nNOTE no cue\r\n\r\n" +
	"7\r\n00:03.000 --> 01:00:04.500 line:0\r\nHello\r\n"

func TestCuesAreTimedFromTheStartOfTheVideo(t *testing.T) {
	got := cues(subtitleSegment, 10*time.Second)
	if want := []string{"00:00:02.000 --> 01:00:03.500 line:0\nHello"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func FuzzCues(f *testing.F) {
	f.Add(subtitleSegment, uint32(0))
	timed := regexp.MustCompile(`^\d+:\d\d:\d\d\.\d{3} --> \d+:\d\d:\d\d\.\d{3}`)
	f.Fuzz(func(t *testing.T, segment string, start uint32) {
		for _, cue := range cues(segment, time.Duration(start)*time.Millisecond) {
			if !timed.MatchString(cue) {
				t.Fatalf("%q", cue)
			}
		}
	})
}

func TestHeadersGoOnlyToTheSameServer(t *testing.T) {
	for pair, want := range map[[2]string]bool{
		{"https://a.test/x", "https://A.test/y"}:      true,
		{"http://a.test/x", "https://a.test/y"}:       true,
		{"https://a.test/x", "http://a.test/y"}:       false,
		{"https://a.test/x", "https://a.test:8443/y"}: false,
		{"https://a.test/x", "https://cdn.a.test/y"}:  false,
	} {
		home, _ := url.Parse(pair[0])
		other, _ := url.Parse(pair[1])
		if got := (&httpOrigin{home: home}).isHome(other); got != want {
			t.Errorf("%s: %v", pair, got)
		}
	}
}

func TestReadHeaderDir(t *testing.T) {
	dir := t.TempDir()
	write := func(name, value string) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(value), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write("authorization", "Bearer abc\n")
	write("..data", "not a header")
	if got, err := ReadHeaderDir(dir); err != nil || !reflect.DeepEqual(got, http.Header{"Authorization": {"Bearer abc"}}) {
		t.Errorf("got %v, %v", got, err)
	}
	write("Cookie", "private\r\nHost: other")
	if _, err := ReadHeaderDir(dir); err == nil || !strings.Contains(err.Error(), "Cookie") || strings.Contains(err.Error(), "private") {
		t.Error(err)
	}
}
