package stream

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/shoalvideo/shoal/internal/store"
)

// ErrSuperseded is wrapped by the error of a Writer whose channel another ingest has taken, or that is gone.
var ErrSuperseded = errors.New("the channel is no longer this ingest's")

const (
	// turnLength bounds the writes that follow one look at the claims.
	turnLength = 5 * time.Second
	// turnMargin is for a write that was given up, but had already reached the store.
	turnMargin = time.Second
	// stopGrace lets a turn finish when the ingest is stopped, so that the next one need not wait it out.
	stopGrace = time.Second
	claimPoll = 50 * time.Millisecond

	claimsPath = "ingests/"
	busy, idle = `{"writing":true}`, `{"writing":false}`
)

// A claim lets one ingest at a time write a channel, in a store that has no conditional write.
//
// The claim with the highest name holds. A holder marks its claim as busy and then looks for a higher one;
// a newcomer stores its claim and then looks for a busy one. So at least one of the two sees the other.
type claim struct {
	store  store.Store
	prefix string
	name   string
}

// stake returns once no earlier ingest can write any more.
func (c *claim) stake(ctx context.Context) error {
	names, err := c.store.List(ctx, c.prefix)
	if err != nil {
		return err
	}
	// The time keeps names rising even if the channel was deleted in between.
	rank := time.Now().UnixMilli()
	for _, name := range names {
		other, _ := rankOf(name)
		rank = max(rank, other+1)
	}
	c.name = fmt.Sprintf("%016d-%s.json", rank, strings.ToLower(rand.Text()[:8]))
	if err := c.mark(ctx, idle); err != nil {
		return err
	}
	lapsed := time.Now().Add(turnLength + turnMargin)
	earlier, err := c.earlier(ctx)
	for _, name := range earlier {
		if err := c.outlast(ctx, name, lapsed); err != nil {
			return err
		}
	}
	return err
}

// outlast removes an earlier claim, once its turn is over or has lapsed.
func (c *claim) outlast(ctx context.Context, name string, lapsed time.Time) error {
	for time.Now().Before(lapsed) {
		data, err := c.store.Get(ctx, c.prefix+name)
		if errors.Is(err, store.ErrNotFound) || string(data) == idle {
			break
		}
		if err == nil {
			err = sleep(ctx, claimPoll)
		}
		if err != nil {
			return err
		}
	}
	return c.store.Delete(ctx, c.prefix+name)
}

// earlier lists the other claims. If one is later, it gives this one up.
func (c *claim) earlier(ctx context.Context) ([]string, error) {
	names, err := c.store.List(ctx, c.prefix)
	if err != nil {
		return nil, err
	}
	names = slices.DeleteFunc(names, func(name string) bool {
		_, isClaim := rankOf(name)
		return !isClaim || name == c.name
	})
	if len(names) > 0 && slices.Max(names) > c.name {
		_ = c.store.Delete(ctx, c.prefix+c.name) // If it stays, the next ingest removes it.
		return nil, fmt.Errorf("%w: another has taken over", ErrSuperseded)
	}
	return names, nil
}

// turn runs write unless there is a later claim. After a failure the claim stays busy, since a write may yet land.
func (c *claim) turn(ctx context.Context, write func(context.Context) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	turn, cancel := context.WithTimeout(context.WithoutCancel(ctx), turnLength)
	defer cancel()
	defer context.AfterFunc(ctx, func() {
		_ = sleep(turn, stopGrace)
		cancel()
	})()

	if err := c.mark(turn, busy); err != nil {
		return err
	}
	if _, err := c.earlier(turn); err != nil {
		return err
	}
	if err := write(turn); err != nil {
		return err
	}
	_ = c.mark(turn, idle) // At worst the next ingest waits.
	return nil
}

func (c *claim) mark(ctx context.Context, state string) error {
	return c.store.Put(ctx, c.prefix+c.name, []byte(state))
}

func rankOf(name string) (int64, bool) {
	digits, _, _ := strings.Cut(name, "-")
	rank, err := strconv.ParseUint(digits, 10, 53)
	if err != nil || len(digits) != 16 {
		return 0, false
	}
	return int64(rank), true
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
