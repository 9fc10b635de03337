package tracker

import (
	"context"
	"net/http"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/stats"
)

// PollTransmitters makes a Config.Transmitters that asks each member for its account.
// One that has left the list still has viewers for a while, so it is asked for as long as it answers.
func PollTransmitters(members Members) func(context.Context) ([]stats.Transmitter, bool) {
	type account struct {
		stats.Transmitter
		heard time.Time
	}
	client := &http.Client{Transport: newTransport()}
	var known map[string]account
	return func(ctx context.Context) (accounts []stats.Transmitter, complete bool) {
		listed, _ := members(ctx) // While DNS fails, the last known members are asked.
		asked := slices.Clone(listed)
		for address := range known {
			if !slices.Contains(listed, address) {
				asked = append(asked, address)
			}
		}
		current := map[string]account{}
		// Viewers reach the trackers through transmitters, so with none ready the audience is unknown.
		complete = len(listed) > 0
		for address, a := range poll[stats.Transmitter](ctx, client, asked, stats.TransmitterPath) {
			latest, leaving := account{a.value, time.Now()}, !slices.Contains(listed, address)
			if a.err != nil {
				if latest = known[address]; leaving || !a.mayRecover(time.Since(latest.heard), defaultInterval) {
					complete = complete && leaving
					continue
				}
			}
			latest.Draining = latest.Draining || leaving
			current[address] = latest
			accounts = append(accounts, latest.Transmitter)
		}
		known = current
		return accounts, complete
	}
}
