package modes

import (
	"errors"
	"fmt"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/engine/broadcast"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/host/broadcasthost"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/wire"
)

func TestAViewerWhomAModeDoesNotSuitPlaysAsMesh(t *testing.T) {
	t.Parallel()
	title, _ := testtitle.Files(t, 2)
	m, top := title.Manifest, layer.Position{T: 1}
	m.Tracks = append(m.Tracks, manifest.Track{ID: "large", Kind: manifest.Video, Codecs: m.Tracks[0].Codecs, Width: 1280, Height: 720})
	m.Cells = append(m.Cells, manifest.Cell{Track: "large", D: 1, Rate: 1e6})
	looped := layer.Position{D: 1}
	for name, c := range map[string]struct {
		set, want manifest.Mode
		viewer    Viewer
	}{
		"no mode":              {want: manifest.Mesh},
		"a later release's":    {set: "Pigeon", want: manifest.Mesh},
		"scheduled":            {manifest.Scheduled, manifest.Scheduled, Viewer{Unreached: true}},
		"private on schedule":  {manifest.Scheduled, manifest.Mesh, Viewer{Private: true}},
		"private on the loops": {manifest.Broadcast, manifest.Broadcast, Viewer{Private: true}},
		"no carrier":           {manifest.Broadcast, manifest.Mesh, Viewer{Unreached: true}},
		"a small screen":       {manifest.Broadcast, manifest.Mesh, Viewer{Device: layer.Device{Height: 360}}},
		"another layer":        {manifest.Broadcast, manifest.Mesh, Viewer{Device: layer.Device{Lowest: top, Highest: &top}}},
		"the looped layer":     {manifest.Broadcast, manifest.Broadcast, Viewer{Device: layer.Device{Lowest: looped, Highest: &looped}}},
	} {
		c.viewer.Ladders = []titles.Ladder{titles.Ordinary}
		if got := Choose(m, manifest.Settings{Delivery: manifest.Delivery{Mode: c.set}}, c.viewer).Mode; got != c.want {
			t.Errorf("%s: %s, not %s", name, got, c.want)
		}
	}
}

// rig plays the engine's part and the carriers' for an Aerial, whose slots last 2 s from the time 0.
type rig struct {
	*WithT
	broadcasthost.Caster
	aerial  *Aerial
	calls   []string
	refusal error
}

func newRig(t *testing.T, router string, multicast bool) *rig {
	t.Helper()
	title, _ := testtitle.Files(t, 7)
	r := &rig{WithT: NewWithT(t)}
	carriers := Carriers{Streams: r}
	if multicast {
		carriers.Multicast = r
	}
	layout := broadcast.NewLayout(title.Manifest, manifest.BroadcastSettings{ChunkSeconds: 2})
	title.Revision = "r1"
	r.aerial, _ = Broadcast(0, host.Config{Channel: "film", Manifest: title.Manifest, Router: router}, mesh.DefaultConfig(), layout, nil, carriers)
	return r
}

func (r *rig) note(words ...any) { r.calls = append(r.calls, fmt.Sprint(words...)) }

func (r *rig) Listen(_ int, url string) { r.note(url) }
func (r *rig) HangUp(stream int)        { r.note("hang up ", stream) }
func (r *rig) ReadClock()               { r.note("clock") }
func (r *rig) LeaveLoop(loop int)       { r.note("leave ", loop) }

func (r *rig) JoinLoop(loop int) error {
	r.note("join ", loop)
	return r.refusal
}

// step tunes out of some airings and in to others, each named by its loop and ten times its slot, and returns what that led to.
func (r *rig) step(now time.Duration, out []int, in ...int) []string {
	r.calls = nil
	r.aerial.ServerTime(now)
	for _, id := range out {
		r.aerial.TuneOut(id)
	}
	for _, id := range in {
		r.aerial.TuneIn(id, broadcast.Airing{Loop: id % 10, Slot: int64(id / 10)})
	}
	if r.aerial.Tend(now) {
		r.note("again")
	}
	return r.calls
}

const router, airings = "http://router.test", "http://router.test/channels/film/r/r1/airings/"

func TestASlotsLoopsShareOneStream(t *testing.T) {
	t.Parallel()
	r := newRig(t, router, false)
	r.Expect(r.step(time.Second, nil, 12, 10, 21)).To(HaveExactElements(airings+"1/0,2", airings+"2/1"))
	r.Expect(r.step(3*time.Second, []int{10})).To(BeEmpty())
	r.Expect(r.step(3100*time.Millisecond, []int{12})).To(BeEmpty())
	r.Expect(r.step(3500*time.Millisecond, nil)).To(HaveExactElements("hang up 1"))

	r.aerial.StreamEnded(5*time.Second, 2, errors.New("404"))
	r.Expect(r.step(5*time.Second, []int{21})).To(HaveExactElements("clock"))
	r.Expect(r.step(time.Minute, nil)).To(BeEmpty())
	r.Expect(r.step(6*time.Minute, nil)).To(HaveExactElements("clock"))
}

func TestTheRouterTakesOverFromMulticastThatFallsSilent(t *testing.T) {
	t.Parallel()
	r := newRig(t, router, true)
	r.Expect(r.step(0, nil, 0)).To(HaveExactElements("join 0"))
	r.aerial.Heard(time.Second, wire.BlockID{}, host.Body{})
	r.Expect(r.step(2*time.Second, []int{0}, 11)).To(HaveExactElements("leave 0", "join 1"))
	r.Expect(r.step(4500*time.Millisecond, []int{11}, 32)).To(HaveExactElements("leave 1", airings+"3/2"))
}

func TestAGroupThatCannotBeJoined(t *testing.T) {
	t.Parallel()
	for site, then := range map[string]string{router: airings + "1/0", "": "again"} {
		r := newRig(t, site, true)
		r.refusal = errors.New("no such device")
		r.Expect(r.step(time.Second, nil, 10)).To(HaveExactElements("join 0", then))
	}
}
