package wire_test

import (
	"strings"
	"testing"

	"github.com/shoalvideo/shoal/internal/wire"
)

func TestASeatOrModePastALimitIsRefusedByName(t *testing.T) {
	for want, change := range map[string]func(*wire.Announce){
		"":        func(*wire.Announce) {},
		"mode":    func(a *wire.Announce) { a.Mode = "Scheduled\n" },
		"profile": func(a *wire.Announce) { a.Seat.Profile.HoldMillis = wire.MaxHoldMillis + 1 },
		"demand":  func(a *wire.Announce) { a.Seat.Demand = -1 },
		"tried":   func(a *wire.Announce) { a.Seat.Tried.Add(wire.LossParts) },
	} {
		a := wire.Announce{Key: strings.Repeat("k", 16), Revision: "r", Role: wire.Downloader, Mode: wire.ScheduledMode, Seat: new(wire.Seat)}
		change(&a)
		err := wire.ToTracker{Version: wire.Version, Announce: &a}.Validate()
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v", want, err)
		}
	}
}
