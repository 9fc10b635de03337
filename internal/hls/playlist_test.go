package hls_test

import (
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/hls"
	"github.com/shoalvideo/shoal/internal/manifest"
)

func film() *manifest.Manifest {
	return &manifest.Manifest{
		Revision: "one", Codec: manifest.CodecH264, Duration: 4.6, PieceDuration: 2, Pieces: 2,
		Tracks: []manifest.Track{
			{ID: "v720", Kind: manifest.Video, Codecs: "avc1.64001f", Width: 1280, Height: 720},
			{ID: "v360", Kind: manifest.Video, Codecs: "avc1.64001e", Width: 640, Height: 360},
			{ID: "a0", Kind: manifest.Audio, Codecs: "mp4a.40.2", Channels: 2, Language: "en", Name: "Commentary"},
			{ID: "a1", Kind: manifest.Audio, Codecs: "mp4a.40.2", Channels: 6, Language: "en", Default: true},
			{ID: "a2", Kind: manifest.Audio, Codecs: "mp4a.40.2", Channels: 2, Language: "fr"},
		},
		Cells: []manifest.Cell{
			{Track: "v720", Rate: 1_500_000, PeakRate: 2_000_000, FrameRate: 7.5},
			{Track: "v720", Needs: []int{0}, Rate: 2_000_000, PeakRate: 3_000_000, FrameRate: 30000.0 / 1001},
			{Track: "v360", Rate: 500_000, PeakRate: 700_000, FrameRate: 25},
			{Track: "a0", Rate: 100_000, PeakRate: 110_000},
			{Track: "a1", Rate: 300_000, PeakRate: 310_000},
			{Track: "a2", Rate: 100_000, PeakRate: 110_000},
		},
		Subtitles: []manifest.Subtitle{{ID: "s0", Language: "de", Forced: true}, {ID: "s1"}, {ID: "s2"}},
	}
}

func master(m *manifest.Manifest, tracks ...int) string {
	var offered []manifest.Track
	for _, i := range tracks {
		offered = append(offered, m.Tracks[i])
	}
	return string(hls.Master(m, offered))
}

func TestMaster(t *testing.T) {
	NewWithT(t).Expect(strings.Split(master(film(), 0, 1, 2, 3, 4), "\n")).To(Equal([]string{
		`#EXTM3U`, `#EXT-X-VERSION:6`, `#EXT-X-INDEPENDENT-SEGMENTS`,
		`#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="audio",NAME="Commentary",LANGUAGE="en",DEFAULT=NO,AUTOSELECT=NO,CHANNELS="2",URI="r/one/hls/a0/index.m3u8"`,
		`#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="audio",NAME="en",LANGUAGE="en",DEFAULT=YES,AUTOSELECT=YES,CHANNELS="6",URI="r/one/hls/a1/index.m3u8"`,
		`#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="audio",NAME="fr",LANGUAGE="fr",DEFAULT=NO,AUTOSELECT=YES,CHANNELS="2",URI="r/one/hls/a2/index.m3u8"`,
		`#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="subtitles",NAME="de",LANGUAGE="de",DEFAULT=NO,AUTOSELECT=YES,FORCED=YES,URI="r/one/hls/s0/index.m3u8"`,
		`#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="subtitles",NAME="Subtitles",DEFAULT=NO,AUTOSELECT=YES,URI="r/one/hls/s1/index.m3u8"`,
		`#EXT-X-MEDIA:TYPE=SUBTITLES,GROUP-ID="subtitles",NAME="Subtitles 2",DEFAULT=NO,AUTOSELECT=NO,URI="r/one/hls/s2/index.m3u8"`,
		`#EXT-X-STREAM-INF:BANDWIDTH=1015169,AVERAGE-BANDWIDTH=805169,CODECS="avc1.64001e,mp4a.40.2",RESOLUTION=640x360,FRAME-RATE=25.000,AUDIO="audio",SUBTITLES="subtitles"`,
		`r/one/hls/v360/index.m3u8`,
		`#EXT-X-STREAM-INF:BANDWIDTH=3315686,AVERAGE-BANDWIDTH=2305686,CODECS="avc1.64001f,mp4a.40.2",RESOLUTION=1280x720,FRAME-RATE=29.970,AUDIO="audio",SUBTITLES="subtitles"`,
		`r/one/hls/v720/index.m3u8`,
		``,
	}))
}

func TestMasterOfOneKind(t *testing.T) {
	g := NewWithT(t)
	m := film()
	m.Subtitles = nil
	g.Expect(master(m, 1)).To(HaveSuffix(`CODECS="avc1.64001e",RESOLUTION=640x360,FRAME-RATE=25.000` + "\nr/one/hls/v360/index.m3u8\n"))
	g.Expect(master(m, 4)).To(And(Not(ContainSubstring("AUDIO")), HaveSuffix(`CODECS="mp4a.40.2"`+"\nr/one/hls/a2/index.m3u8\n")))
	g.Expect(master(m, 3, 4)).To(And(
		ContainSubstring(`NAME="en",LANGUAGE="en",DEFAULT=YES,AUTOSELECT=YES,CHANNELS="6"`+"\n"),
		ContainSubstring(`URI="r/one/hls/a2/index.m3u8"`),
		HaveSuffix(`CODECS="mp4a.40.2",AUDIO="audio"`+"\nr/one/hls/a1/index.m3u8\n")))
}

func TestOnlyTheFallbackOfAVP9LadderIsOffered(t *testing.T) {
	m := film()
	m.Codec, m.Tracks[1].Fallback = manifest.CodecVP9SVC, true
	NewWithT(t).Expect(master(m, 0, 1, 3)).To(And(ContainSubstring("v360"), ContainSubstring("a1"), Not(ContainSubstring("v720"))))
}

func TestMedia(t *testing.T) {
	NewWithT(t).Expect(strings.Fields(string(hls.Media(film())))).To(Equal([]string{
		"#EXTM3U", "#EXT-X-VERSION:6", "#EXT-X-TARGETDURATION:3", "#EXT-X-PLAYLIST-TYPE:VOD", `#EXT-X-MAP:URI="init.mp4"`,
		"#EXTINF:2.000000,", "0.m4s", "#EXTINF:2.600000,", "1.m4s", "#EXT-X-ENDLIST",
	}))
}

var attributeList = regexp.MustCompile(`^#EXT-X-[A-Z-]+:([A-Z-]+=("[^"\\\pZ\p{Cc}]*( [^"\\\pZ\p{Cc}]+)*"|[\w.]+)(,|$))+$`)

func FuzzUsersTextStaysText(f *testing.F) {
	for _, seed := range []string{"Français, VO", `a",URI="x`, "a\n#EXT-X-ENDLIST\r", `a\`, "{$x}", "\xff\x00\u2028", " ", "fr"} {
		f.Add(seed)
	}
	lines := strings.Count(master(film(), 0, 2, 4), "\n")
	f.Fuzz(func(t *testing.T, text string) {
		g := NewWithT(t)
		m := film()
		m.Tracks[2].Name, m.Tracks[4].Name, m.Tracks[4].Language, m.Subtitles[0].Name = text, text, text, text
		playlist := master(m, 0, 2, 4)
		g.Expect(utf8.ValidString(playlist)).To(BeTrue())
		g.Expect(playlist).NotTo(ContainSubstring("{$"))
		g.Expect(strings.Count(playlist, "\n")).To(Equal(lines))
		for _, line := range strings.Split(playlist, "\n")[3 : lines-1] {
			g.Expect(line).To(MatchRegexp(attributeList.String()))
		}
		names := regexp.MustCompile(`"audio",NAME="([^"]+)"`).FindAllString(playlist, -1)
		g.Expect(names).To(HaveLen(2))
		g.Expect(names[0]).NotTo(Equal(names[1]))
	})
}
