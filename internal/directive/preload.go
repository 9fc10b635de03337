package directive

import "time"

// Preload names the directive whose content is Premieres.
const Preload = "preload"

// Premiere is a channel whose audience is expected. Pods go by their own clocks, so the
// directive does not change as time passes.
type Premiere struct {
	Channel string    `json:"channel"`
	From    time.Time `json:"from"`
	Until   time.Time `json:"until"`
	Viewers int       `json:"viewers"`
}

// Premieres are a Swarm's reservations.
type Premieres []Premiere

// Expected returns the viewers for whom each channel should be loaded at a time.
func (all Premieres) Expected(now time.Time) map[string]int {
	viewers := map[string]int{}
	for _, p := range all {
		if p.Viewers > 0 && !now.Before(p.From) && now.Before(p.Until) {
			viewers[p.Channel] += p.Viewers
		}
	}
	return viewers
}
