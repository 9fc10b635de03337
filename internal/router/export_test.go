package router

import (
	"github.com/shoalvideo/shoal/internal/router/plan"
	"github.com/shoalvideo/shoal/internal/wire"
)

// AtClient reports whether the router knows of a viewer who has a piece's first block.
func (r *Router) AtClient(channel, revision string, piece int) bool {
	return r.site.Has(plan.Title{Channel: channel, Revision: revision}, wire.BlockID{Piece: piece})
}
