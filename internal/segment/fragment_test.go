package segment

import (
	"bytes"
	"testing"

	"github.com/bluenviron/mediacommon/v2/pkg/formats/fmp4"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/fmp4/seekablebuffer"
	"pgregory.net/rapid"
)

func TestAFragmentIsWhatMediacommonWrites(t *testing.T) {
	sample := rapid.Custom(func(t *rapid.T) timedSample {
		return timedSample{
			Sample:   Sample{Sync: rapid.Bool().Draw(t, "sync"), Data: rapid.SliceOfN(rapid.Byte(), 1, 20).Draw(t, "data")},
			duration: rapid.Uint32().Draw(t, "duration"), offset: rapid.Int32Range(-2, 2).Draw(t, "offset"),
		}
	})
	rapid.Check(t, func(t *rapid.T) {
		samples, sequence := rapid.SliceOfN(sample, 1, 5).Draw(t, "samples"), rapid.Uint32().Draw(t, "sequence")
		track := &fmp4.PartTrack{ID: trackID, BaseTime: rapid.Uint64().Draw(t, "start")}
		for _, s := range samples {
			track.Samples = append(track.Samples, &fmp4.Sample{Duration: s.duration, PTSOffset: s.offset, IsNonSyncSample: !s.Sync, Payload: s.Data})
		}
		var want seekablebuffer.Buffer
		if err := (fmp4.Part{SequenceNumber: sequence, Tracks: []*fmp4.PartTrack{track}}).Marshal(&want); err != nil {
			t.Fatal(err)
		}
		if got := fragment(sequence, track.BaseTime, samples); !bytes.Equal(got, want.Bytes()) {
			t.Fatalf("got\n%x\nwant\n%x", got, want.Bytes())
		}
	})
}
