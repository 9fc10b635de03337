package manifest

import (
	"reflect"
	"strings"
	"testing"
	"time"
)

func liveExample() *Manifest {
	return &Manifest{
		Version: LiveVersion, Revision: "r1", Codec: CodecH264, PieceDuration: 1, BlockSize: 100,
		Tracks: []Track{{ID: "large", Kind: Video}, {ID: "small", Kind: Video}, {ID: "audio", Kind: Audio}},
		Cells: []Cell{
			{Track: "large", D: 1}, {Track: "large", D: 1, T: 1, Needs: []int{0}},
			{Track: "small"}, {Track: "small", T: 1, Needs: []int{2}}, {Track: "audio"},
		},
		Live: &Live{PublicKey: make([]byte, publicKeySize), Descriptions: []int{3, 1}},
	}
}

func TestLiveLevels(t *testing.T) {
	m, err := Parse(encode(t, liveExample()))
	if err != nil {
		t.Fatal(err)
	}
	if got := m.Levels(false); !reflect.DeepEqual(got, []int{3, 1}) {
		t.Errorf("levels of two resolutions: %v", got)
	}
	if got := m.DescribedCells(); !reflect.DeepEqual(got, [][]int{{2, 3, 4}, {0, 1}}) {
		t.Errorf("described cells: %v", got)
	}
	m.Tracks[0].Fallback = true
	if got := m.Levels(true); !reflect.DeepEqual(got, []int{0, 1}) {
		t.Errorf("levels of one resolution: %v", got)
	}
}

func TestOffAirManifestNeedsNoLadder(t *testing.T) {
	m, err := Parse([]byte(`{"version":2,"revision":"idle","live":{}}`))
	if err != nil || !m.OffAir() || m.Parts() != 0 || liveExample().OffAir() {
		t.Errorf("%+v, %v", m, err)
	}
}

func TestParseNamesALiveManifestsFault(t *testing.T) {
	for want, spoil := range map[string]func(*Manifest){
		"that of live streams":   func(m *Manifest) { m.Version = Version },
		"theirs alone":           func(m *Manifest) { m.Live = nil },
		"no number of pieces":    func(m *Manifest) { m.Pieces = 3 },
		"public key has 2 bytes": func(m *Manifest) { m.Live.PublicKey = []byte{1, 2} },
		"is reserved":            func(m *Manifest) { m.Tracks[2].ID, m.Cells[4].Track = "descriptions", "descriptions" },
		"descriptions must name": func(m *Manifest) { m.Live.Descriptions = []int{5} },
	} {
		m := liveExample()
		spoil(m)
		if _, err := Parse(encode(t, m)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v does not say %q", err, want)
		}
	}
}

func TestDelayStaysWithinItsBounds(t *testing.T) {
	for seconds, want := range map[float64]time.Duration{
		0: DefaultDelay, -1: DefaultDelay, 0.5: MinDelay, 12.5: 12500 * time.Millisecond, 1e300: MaxDelay,
	} {
		if got := (Settings{DelaySeconds: seconds}).Delay(); got != want {
			t.Errorf("%g s gives %s, want %s", seconds, got, want)
		}
	}
}

func FuzzParseHead(f *testing.F) {
	f.Add(encode(f, Head{Version: Version, State: OnAir, First: 3, Next: 9, NextAt: 1e12}))
	f.Add([]byte(`{"version":1,"first":9,"next":3}`))
	f.Add([]byte(`{"version":1,"nextAt":9000000000000000000}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		head, err := ParseHead(data)
		if err == nil && (head.First < 0 || head.First > head.Next || time.Duration(head.NextAt)*time.Millisecond < 0 || head.NextAt > MaxMillis) {
			t.Fatalf("%+v was accepted", head)
		}
	})
}
