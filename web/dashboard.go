package web

import (
	"context"
	"net/http"

	"github.com/shoalvideo/shoal/internal/stats"
)

// ServeDashboard serves the page at the base URL, whose script fetches all that it shows.
// In a binary that lacks the script, the page says so and links to the channels.
func ServeDashboard(w http.ResponseWriter, r *http.Request, list func(context.Context) ([]stats.Listing, error)) {
	embedded().serveDashboard(w, r, list)
}

func (s *site) serveDashboard(w http.ResponseWriter, r *http.Request, list func(context.Context) ([]stats.Listing, error)) {
	p := page{Root: "./", Title: "Dashboard"}
	if s.assetURL("dashboard.js") == "" {
		listings, err := list(r.Context())
		if err != nil {
			p.Problem = "The channels cannot be listed just now."
		}
		for _, listing := range listings {
			p.Channels = append(p.Channels, listing.Name)
		}
	}
	s.serve(w, r, "dashboard.html", p)
}
