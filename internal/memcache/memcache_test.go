package memcache_test

import (
	"context"
	"errors"
	"strconv"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"
	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/memcache"
)

var errDown = errors.New("down")

func TestSizeStaysWithinTheLimit(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		limit := rapid.Int64Range(0, 20_000).Draw(rt, "limit")
		c := memcache.New(limit)
		for _, size := range rapid.SliceOf(rapid.IntRange(0, 9000)).Draw(rt, "sizes") {
			data, err := c.Bytes(t.Context(), strconv.Itoa(size), func(context.Context) ([]byte, error) { return make([]byte, size), nil })
			if err != nil || len(data) != size || c.Size() > limit {
				rt.Fatalf("asked for %d bytes, got %d and %v, and %d are held", size, len(data), err, c.Size())
			}
		}
	})
}

func TestTheLeastRecentlyUsedGoes(t *testing.T) {
	g := NewWithT(t)
	c := memcache.New(25_000)
	var reads string
	for _, key := range "abacab" {
		g.Expect(c.Bytes(t.Context(), string(key), func(context.Context) ([]byte, error) {
			reads += string(key)
			return make([]byte, 10_000), nil
		})).To(HaveLen(10_000))
	}
	g.Expect(reads).To(Equal("abcb"))
}

func TestAReadLastsAsLongAsSomeoneWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewWithT(t)
		c := memcache.New(1 << 20)
		var started, cancelled atomic.Int64
		wait := func(key string, patience time.Duration) error {
			ctx, cancel := context.WithTimeout(t.Context(), patience)
			defer cancel()
			_, err := c.Bytes(ctx, key, func(ctx context.Context) ([]byte, error) {
				started.Add(1)
				select {
				case <-time.After(10 * time.Second):
					return nil, nil
				case <-ctx.Done():
					cancelled.Add(1)
					return nil, ctx.Err()
				}
			})
			return err
		}
		go func() { _ = wait("shared", time.Second) }()
		synctest.Wait()
		g.Expect(wait("shared", time.Minute)).To(Succeed())
		g.Expect(started.Load()).To(BeEquivalentTo(1))

		g.Expect(wait("alone", time.Second)).To(MatchError(context.DeadlineExceeded))
		g.Expect(wait("alone", time.Minute)).To(Succeed(), "a failure is not kept")
		g.Expect(cancelled.Load()).To(BeEquivalentTo(1))
	})
}

func TestPolledFollowsItsSource(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewWithT(t)
		var reads atomic.Int64
		p := memcache.Polled[time.Time]{Interval: time.Second, Read: func(context.Context) (time.Time, error) {
			reads.Add(1)
			defer time.Sleep(50 * time.Millisecond)
			return time.Now(), nil
		}}
		g.Expect(p.Get(t.Context())).NotTo(BeZero())
		start := time.Now()
		for range 1000 {
			time.Sleep(10 * time.Millisecond)
			g.Expect(p.Get(t.Context())).To(BeTemporally("~", time.Now(), 2*time.Second))
		}
		g.Expect(time.Since(start)).To(Equal(10*time.Second), "in steady use nobody waits")
		g.Expect(reads.Load()).To(BeNumerically("<=", 11))

		time.Sleep(time.Hour)
		g.Expect(p.Get(t.Context())).To(BeTemporally("~", time.Now(), 2*time.Second))
	})
}

func TestPolledOutlivesAFailureButNotADeletion(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewWithT(t)
		errGone := errors.New("gone")
		var failure error
		p := memcache.Polled[bool]{Interval: time.Second, Gone: errGone, Read: func(context.Context) (bool, error) {
			return failure == nil, failure
		}}
		for _, step := range []struct{ source, answer error }{
			{errDown, errDown}, {nil, nil}, {errDown, nil}, {errGone, errGone}, {errDown, errDown}, {nil, nil},
		} {
			failure = step.source
			value, err := p.Get(t.Context())
			g.Expect(errors.Is(err, step.answer)).To(BeTrue(), "%+v gave %v", step, err)
			g.Expect(value).To(Equal(step.answer == nil))
			time.Sleep(time.Minute)
		}
	})
}

func TestBriefValuesGiveTheirRoomBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, c := NewWithT(t), memcache.New(300_000)
		get := func(from *memcache.Cache, key string) {
			g.Expect(from.Bytes(t.Context(), key, func(context.Context) ([]byte, error) { return make([]byte, 10_000), nil })).To(HaveLen(10_000))
		}
		get(c, "film")
		for piece := range 100 {
			get(c.Brief(), strconv.Itoa(piece))
			get(c.Brief(), "0")
			time.Sleep(time.Second)
		}
		for key, held := range map[string]bool{"film": true, "0": true, "1": false, "99": true} {
			g.Expect(c.Holds(key)).To(Equal(held), key)
		}
		time.Sleep(memcache.BriefLife)
		g.Expect(c.Size()).To(BeNumerically("<", 11_000))
	})
}
