package controllers

import (
	"context"
	"crypto/sha256"
	"time"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/directive"
)

// herald keeps one directive in the store of each Swarm. It is ready to use at its zero value, and must
// be called for one Swarm at a time. Its owner calls forget when a Swarm has gone.
type herald struct{ memory[told] }

// told is what a store was last seen to hold.
type told struct {
	digest     [sha256.Size]byte
	generation int64
	at         time.Time
}

// tell has the Swarm's store hold the content under a name, or nothing if the content is nil.
// It writes only a change. While the content and the Swarm's spec stay the same,
// it asks the store once in Pace.Resync, in case that has been emptied.
func (h *herald) tell(ctx context.Context, o *operator, swarm *shoalv1.Swarm, name string, content any) error {
	encoded, err := directive.Encode(content)
	if err != nil {
		return err
	}
	last, now := h.of(swarm), told{digest: sha256.Sum256(encoded), generation: swarm.Generation, at: time.Now()}
	if last.digest == now.digest && last.generation == now.generation && now.at.Sub(last.at) < o.pace.Resync {
		return nil
	}
	*last = told{}
	if !holds(swarm, shoalv1.StoreReadyCondition) {
		return waiting(shoalv1.SwarmNotReadyReason, "The store of Swarm %s is not ready", swarm.Name).retryIn(o.pace.Recheck)
	}
	tokens, err := o.tokensOf(ctx, swarm)
	if err != nil {
		return err
	}
	videos, err := o.storeOf(swarm, tokens)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	if err := directive.Write(ctx, videos, name, encoded); err != nil {
		return o.storeUnavailable(err)
	}
	*last = now
	return nil
}
