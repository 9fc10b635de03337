package router

import (
	"github.com/shoalvideo/shoal/internal/router/plan"
	"github.com/shoalvideo/shoal/internal/wire"
)

// StorePlan leaves a plan in the cache's directory, as an earlier run does.
func (c Config) StorePlan(p plan.Plan) error { return c.storePlan(p) }

// AtClient reports whether the router knows of a viewer who has a piece's first block.
func (r *Router) AtClient(channel, revision string, piece int) bool {
	return r.site.Has(plan.Title{Channel: channel, Revision: revision}, wire.BlockID{Piece: piece})
}

// PutDocument leaves a document on disk.
func (r *Router) PutDocument(channel, path string, data []byte) error {
	return r.cache.PutDocument(documentName(channel, path), data)
}
