package monitor

import (
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/lineup"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/wire"
)

// world is a Monitor and a Swarm of 32 channels, each named by its number. Channel n has the viewer 100+n.
type world struct {
	*WithT
	*Monitor
	now      time.Duration
	manifest manifest.Manifest
	channels []lineup.Channel
	viewers  map[string][]wire.PeerID
	// down is the start of the paths that do not answer.
	down     string
	asked    []string
	polledAt []time.Duration
	rowsSent int
}

func newWorld(t *testing.T, history string) *world {
	title, _ := testtitle.Files(t, 1)
	w := &world{WithT: NewWithT(t), Monitor: New(0, Config{History: []byte(history)}), manifest: *title.Manifest, viewers: map[string][]wire.PeerID{}, down: "none"}
	for n := 1; n <= 32; n++ {
		w.channels = append(w.channels, lineup.Channel{Number: n, Name: strconv.Itoa(n), Revision: "first"})
		w.viewers[strconv.Itoa(n)] = []wire.PeerID{wire.PeerID(100 + n)}
	}
	return w
}

func (w *world) answer(path string) any {
	address, _ := url.Parse(path)
	switch parts := strings.Split(path, "/"); {
	case path == lineup.Path:
		return lineup.New(w.channels)
	case strings.HasSuffix(path, layout.Settings):
		return manifest.DefaultSettings()
	case strings.HasSuffix(path, layout.Current):
		entry, _ := lineup.New(w.channels).Find(parts[2])
		w.manifest.Revision = entry.Revision
		return w.manifest
	}
	names, err := wire.ParseRowQuery(address.Query()["row"])
	w.Expect(err).NotTo(HaveOccurred())
	w.polledAt = append(w.polledAt, w.now)
	var rows wire.Rows
	for _, name := range names {
		if peers := w.viewers[name.Channel]; strconv.Itoa(len(peers)) != name.Version {
			rows.Rows = append(rows.Rows, wire.Row{Channel: name.Channel, Version: strconv.Itoa(len(peers)), Peers: peers})
			w.rowsSent++
		}
	}
	return rows
}

// pass steps the Monitor only when it asks for that, as a driver does.
func (w *world) pass(span time.Duration) {
	for end := w.now + span; w.now < end; w.now = min(w.now+w.Pause(w.now), end) {
		for _, f := range w.Step(w.now) {
			if w.asked = append(w.asked, f.Path); !strings.HasPrefix(f.Path, w.down) {
				data, _ := json.Marshal(w.answer(f.Path))
				w.Expect(w.Fetched(w.now, f.ID, data)).To(Succeed())
			}
		}
	}
}

func (w *world) watch(name string, span time.Duration) {
	w.Watch(w.now, name)
	w.pass(span)
}

func (w *world) peers(name string) []wire.PeerID { return w.Row(w.now, name).Peers }

var transmitterAlone = []wire.PeerID{Transmitter}

func TestTheMonitoredSetIsUpDownPreviousAndTheThreeMostWatched(t *testing.T) {
	w := newWorld(t, "")
	for _, stay := range []struct {
		name    string
		minutes int
	}{{"3", 90}, {"8", 60}, {"12", 40}, {"5", 10}, {"20", 0}} {
		w.watch(stay.name, time.Duration(stay.minutes)*time.Minute)
	}
	w.watch("7", 2*time.Second)
	w.Expect(w.Monitored()).To(Equal([]string{"3", "6", "8", "12", "20"}))
	w.Expect(w.Row(w.now, "5")).To(Equal(Row{Peers: transmitterAlone}))
	for _, name := range w.Monitored() {
		row := w.Row(w.now, name)
		w.Expect(row.Peers).To(Equal(append([]wire.PeerID{Transmitter}, w.viewers[name]...)))
		w.Expect(manifest.Parse(row.Manifest)).To(HaveField("Revision", "first"))
		w.Expect(manifest.ParseSettings(row.Settings)).To(Equal(manifest.DefaultSettings()))
	}
	w.Expect(w.asked[len(w.asked)-1]).To(MatchRegexp(`\?row=3/first/\w*&row=6/first/\w*&row=8/first/\w*&row=12/first/\w*&row=20/first/\w*$`),
		"the tracker is told the set, and neither the times nor the reasons")

	// The device keeps the history for a later visit.
	later := newWorld(t, string(w.History(w.now)))
	later.watch("7", time.Second)
	later.Expect(later.Monitored()).To(Equal(w.Monitored()))
	later.watch("30", time.Second)
	back, _ := later.Back()
	later.Expect(back.Name).To(Equal("7"))
}

func TestTheSetWrapsBreaksTiesByNumberAndLeavesOutTheCurrentChannel(t *testing.T) {
	for _, c := range []struct{ current, seconds, want string }{
		{"1", ``, "2 32"},
		{"32", ``, "1 31"},
		{"1", `"25":60,"9":60,"10":60,"11":60`, "2 9 10 11 32"},
		{"9", `"9":900,"10":800,"20":700,"21":600`, "8 10 20"},
		{"1", `"deleted":900,"4":8,"5":7,"6":6`, "2 4 5 6 32"},
		{"unnumbered", `"4":8`, ""},
	} {
		w := newWorld(t, `{"version":1,"seconds":{`+c.seconds+`}}`)
		w.watch(c.current, time.Second)
		w.Expect(strings.Join(w.Monitored(), " ")).To(Equal(c.want), "%+v", c)
	}
}

func TestPollsAreJitteredAndBringOnlyChangedRows(t *testing.T) {
	w := newWorld(t, "")
	w.watch("7", time.Minute)
	w.Expect(w.rowsSent).To(Equal(2))
	gaps := map[time.Duration]bool{}
	for i, at := range w.polledAt[1:] {
		gaps[at-w.polledAt[i]] = true
		w.Expect(at - w.polledAt[i]).To(BeNumerically("~", 5*time.Second, time.Second))
	}
	w.Expect(len(gaps)).To(BeNumerically(">=", 9))
	w.Expect(w.peers("8")).To(HaveLen(2), "no update means no change")

	w.viewers["6"], w.viewers["8"] = nil, slices.Repeat([]wire.PeerID{9}, 3*wire.RowLength)
	w.pass(6 * time.Second)
	w.Expect(w.peers("6")).To(Equal(transmitterAlone))
	w.Expect(w.peers("8")).To(HaveLen(1 + wire.RowLength))
}

func TestRowsExpireAfterThreeMissedPollsAndComeBack(t *testing.T) {
	w := newWorld(t, "")
	w.watch("7", time.Second)
	w.down, w.asked = wire.RowsPath, nil
	for len(w.peers("8")) > 1 {
		w.pass(100 * time.Millisecond)
	}
	w.Expect(len(w.asked)).To(BeElementOf(3, 4))
	w.Expect(w.Row(w.now, "8").Manifest).NotTo(BeNil())
	w.down = "none"
	w.pass(6 * time.Second)
	w.Expect(w.peers("8")).To(HaveLen(2))

	w.down = "/"
	w.pass(8 * time.Minute)
	w.Expect(w.Row(w.now, "8")).To(Equal(Row{Peers: transmitterAlone}))
}

func TestANewStreamReplacesTheManifestAndTheViewers(t *testing.T) {
	w := newWorld(t, "")
	w.watch("7", time.Second)
	w.channels[7].Revision, w.down = "second", wire.RowsPath
	for !strings.Contains(string(w.Row(w.now, "8").Manifest), "second") && w.now < 40*time.Second {
		w.pass(100 * time.Millisecond)
	}
	w.Expect(manifest.Parse(w.Row(w.now, "8").Manifest)).To(HaveField("Revision", "second"))
	w.down = "none"
	w.pass(6 * time.Second)
	w.Expect(w.asked).To(ContainElement(HaveSuffix("row=8/second/")))
}

func TestASwitchIsLeftAloneForAMomentAndTheWayBackIsReady(t *testing.T) {
	w := newWorld(t, "")
	w.watch("7", time.Second)
	w.asked = nil
	w.watch("20", settleTime)
	w.Expect(w.asked).To(BeEmpty())
	w.Expect(w.Row(w.now, "7").Manifest).NotTo(BeNil())
	w.pass(time.Second)
	for _, name := range []string{"7", "19", "21"} {
		w.Expect(w.peers(name)).To(HaveLen(2), name)
	}
}

func TestAPrivateViewerTellsTheTrackerNothing(t *testing.T) {
	w := newWorld(t, "")
	w.SetPrivate(true)
	w.watch("7", time.Minute)
	w.Expect(w.polledAt).To(BeEmpty())
	w.Expect(w.Row(w.now, "8")).To(And(HaveField("Manifest", Not(BeNil())), HaveField("Peers", transmitterAlone)))
}

func TestABadAnswerLeavesWhatWasKept(t *testing.T) {
	w := newWorld(t, "")
	w.watch("7", time.Second)
	before := w.Row(w.now, "8")
	fetches := w.Step(w.now + 3*time.Minute)
	w.Expect(fetches).To(HaveLen(8))
	for _, f := range fetches {
		w.Expect(w.Fetched(w.now, f.ID, []byte("<html>"))).NotTo(Succeed(), f.Path)
	}
	w.Expect(w.Row(w.now, "8")).To(Equal(before))
	w.Expect(w.Lineup().Channels).To(HaveLen(32))
}

func TestTimeAsleepOrWithNothingOnTheScreenIsNotWatchTime(t *testing.T) {
	w := newWorld(t, "")
	w.watch("7", 10*time.Second)
	w.Step(w.now)
	w.now += 8 * time.Hour
	w.watch("", time.Hour)
	w.Expect(w.History(w.now)).To(MatchJSON(`{"version":1,"last":"7","seconds":{"7":70}}`))
}

func TestTheHistoryIsBoundedAndKeepsTheMostWatched(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		h := parseHistory(nil)
		h.add("favourite", 99*time.Hour)
		for _, n := range rapid.SliceOfN(rapid.IntRange(0, 60), 40, 80).Draw(t, "channels") {
			name := fmt.Sprintf("%0253d", n)
			h.visit(name)
			h.add(name, time.Duration(rapid.IntRange(1, 3600).Draw(t, "seconds"))*time.Second)
		}
		data := h.encode()
		if again := parseHistory(data); len(data) > MaxHistorySize || again.watched["favourite"] == 0 || !slices.Equal(again.encode(), data) {
			t.Fatalf("%d bytes: %s", len(data), data)
		}
	})
}

func FuzzHistory(f *testing.F) {
	f.Add([]byte(`{"version":1,"last":"a","previous":"../b","seconds":{"a":9223372036854775807,"<":1,"c":-4}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		h := parseHistory(data)
		for name, watched := range h.watched {
			if layout.CheckChannel(name) != nil || watched <= 0 || watched > halveAt {
				t.Errorf("%q for %s", name, watched)
			}
		}
		if size := len(h.encode()); size > MaxHistorySize {
			t.Errorf("%d bytes", size)
		}
	})
}
