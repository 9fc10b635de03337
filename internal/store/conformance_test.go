package store_test

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	. "github.com/onsi/gomega"
	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/origin"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/store/s3"
	"github.com/shoalvideo/shoal/internal/store/s3/s3test"
)

func open(t *testing.T, spec string, opts store.Options) store.Store {
	t.Helper()
	s, err := store.Open(spec, opts)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestDirConforms(t *testing.T) {
	conform(t, func(t *testing.T) store.Store { return open(t, t.TempDir(), store.Options{}) })
}

func TestOriginConforms(t *testing.T) {
	conform(t, func(t *testing.T) store.Store {
		server := httptest.NewServer(origin.NewHandler(open(t, t.TempDir(), store.Options{}), "secret", slog.New(slog.DiscardHandler)))
		t.Cleanup(server.Close)
		return open(t, server.URL, store.Options{Token: "secret", RetryFor: -1})
	})
}

func TestS3Conforms(t *testing.T) {
	server := s3test.Start(t)
	server.Setenv(t, "AWS")
	conform(t, func(t *testing.T) store.Store {
		return open(t, server.URL(t.Name()), store.Options{OpenS3: func(spec string) (store.Store, error) { return s3.Open(spec, s3.Options{}) }})
	})
}

func conform(t *testing.T, newStore func(*testing.T) store.Store) {
	for name, check := range map[string]func(context.Context, *WithT, store.Store){
		"reads what was written":      readsWhatWasWritten,
		"says what is missing":        saysWhatIsMissing,
		"lists one level":             listsOneLevel,
		"lists and deletes past 1000": handlesManyObjects,
		"deletes only what is named":  deletesOnlyWhatIsNamed,
		"refuses bad keys":            refusesBadKeys,
		"refuses a huge object":       refusesHugeObject,
		"replaces atomically":         replacesAtomically,
		"stops when cancelled":        stopsWhenCancelled,
	} {
		t.Run(name, func(t *testing.T) { check(t.Context(), NewWithT(t), newStore(t)) })
	}
}

func fill(ctx context.Context, g *WithT, s store.Store, keys ...string) {
	var group errgroup.Group
	group.SetLimit(16)
	for _, key := range keys {
		group.Go(func() error { return s.Put(ctx, key, []byte(key)) })
	}
	g.Expect(group.Wait()).To(Succeed())
}

func readsWhatWasWritten(ctx context.Context, g *WithT, s store.Store) {
	key := "v1/" + strings.Repeat("Long.name_", 25) + "end/0.bin"
	for _, data := range [][]byte{[]byte("first"), bytes.Repeat([]byte{0, 255, 7}, 6<<20), {}} {
		g.Expect(s.Put(ctx, key, data)).To(Succeed())
		got, err := s.Get(ctx, key)
		g.Expect(err).NotTo(HaveOccurred())
		g.Expect(bytes.Equal(got, data)).To(BeTrue(), "an object of %d bytes", len(data))
	}
}

func saysWhatIsMissing(ctx context.Context, g *WithT, s store.Store) {
	fill(ctx, g, s, "a/b")
	for _, key := range []string{"x", "a", "a/c", "a/b/c"} {
		g.Expect(s.Get(ctx, key)).Error().To(And(MatchError(store.ErrNotFound), MatchError(ContainSubstring(key))))
	}
	g.Expect(s.List(ctx, "x/")).To(BeEmpty())
	g.Expect(s.List(ctx, "a/b/")).To(BeEmpty())
}

func listsOneLevel(ctx context.Context, g *WithT, s store.Store) {
	fill(ctx, g, s, "a/z", "a/m/1", "a/m/deep/2", "a/m-1", "a/m.json", "a/B", "ab/other")
	g.Expect(s.List(ctx, "a/")).To(Equal([]string{"B", "m-1", "m.json", "m/", "z"}))
	g.Expect(s.List(ctx, "a/m/")).To(Equal([]string{"1", "deep/"}))
}

// S3 lists and deletes in pages of 1000.
func handlesManyObjects(ctx context.Context, g *WithT, s store.Store) {
	var keys, names []string
	for i := range 1010 {
		names = append(names, fmt.Sprintf("%04d", i))
		keys = append(keys, "a/many/"+names[i])
	}
	fill(ctx, g, s, keys...)
	g.Expect(s.List(ctx, "a/many/")).To(Equal(names))
	g.Expect(s.Delete(ctx, "a/many/")).To(Succeed())
	g.Expect(s.List(ctx, "a/")).To(BeEmpty())
}

func deletesOnlyWhatIsNamed(ctx context.Context, g *WithT, s store.Store) {
	fill(ctx, g, s, "a/film/1", "a/film/r/2", "a/film2/r/1", "a/file")
	for _, nothing := range []string{"a/film", "a/file/", "a/fil", "x/", "x/y"} {
		g.Expect(s.Delete(ctx, nothing)).To(Succeed(), nothing)
	}
	g.Expect(s.List(ctx, "a/")).To(Equal([]string{"file", "film/", "film2/"}))
	g.Expect(s.Delete(ctx, "a/film/")).To(Succeed())
	g.Expect(s.List(ctx, "a/")).To(Equal([]string{"file", "film2/"}))
	g.Expect(s.Delete(ctx, "a/film2/r/1")).To(Succeed())
	g.Expect(s.List(ctx, "a/")).To(Equal([]string{"file"}))
}

func refusesBadKeys(ctx context.Context, g *WithT, s store.Store) {
	for _, key := range []string{"", "/a", "../a", "a/../b", "a//b", ".", "a/.hidden", `a\b`, "a b", "a?b", "a%2Fb", "a\x00", strings.Repeat("a", 256)} {
		g.Expect(s.Put(ctx, key, nil)).To(MatchError(store.ErrInvalidKey), key)
		g.Expect(s.Get(ctx, key)).Error().To(MatchError(store.ErrInvalidKey), key)
		g.Expect(s.List(ctx, key+"/")).Error().To(MatchError(store.ErrInvalidKey), key)
		g.Expect(s.Delete(ctx, key)).To(MatchError(store.ErrInvalidKey), key)
		g.Expect(s.Delete(ctx, key+"/")).To(MatchError(store.ErrInvalidKey), key)
	}
	g.Expect(s.Put(ctx, "a/", nil)).To(MatchError(store.ErrInvalidKey))
	g.Expect(s.List(ctx, "a")).Error().To(MatchError(store.ErrInvalidKey))
}

func refusesHugeObject(ctx context.Context, g *WithT, s store.Store) {
	g.Expect(s.Put(ctx, "a/huge", make([]byte, store.MaxObjectSize+1))).To(MatchError(store.ErrTooLarge))
	g.Expect(s.List(ctx, "a/")).To(BeEmpty())
}

func replacesAtomically(ctx context.Context, g *WithT, s store.Store) {
	const size = 256 << 10
	g.Expect(s.Put(ctx, "a/b", make([]byte, size))).To(Succeed())
	writing, done := context.WithCancel(ctx)
	var writer sync.WaitGroup
	var failure error
	writer.Go(func() {
		defer done()
		for i := 0; i < 20 && failure == nil; i++ {
			failure = s.Put(ctx, "a/b", bytes.Repeat([]byte{byte(i)}, size))
		}
	})
	for writing.Err() == nil {
		data, err := s.Get(ctx, "a/b")
		g.Expect(err).NotTo(HaveOccurred())
		g.Expect(bytes.Count(data, data[:1])).To(Equal(size))
		g.Expect(s.List(ctx, "a/")).To(Equal([]string{"b"}))
	}
	writer.Wait()
	g.Expect(failure).NotTo(HaveOccurred())
}

func stopsWhenCancelled(ctx context.Context, g *WithT, s store.Store) {
	fill(ctx, g, s, "a/b")
	ctx, cancel := context.WithCancel(ctx)
	cancel()
	g.Expect(s.Get(ctx, "a/b")).Error().To(MatchError(context.Canceled))
	g.Expect(s.List(ctx, "a/")).Error().To(MatchError(context.Canceled))
	g.Expect(s.Put(ctx, "a/b", nil)).To(MatchError(context.Canceled))
	g.Expect(s.Delete(ctx, "a/")).To(MatchError(context.Canceled))
}
