package stream

import (
	"context"
	"path"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/store"
)

// parallelRequests hides a distant store's latency.
const parallelRequests = 12

// each runs do for several items at once. It waits for all, and returns the first failure.
func each[T any](items []T, do func(T) error) error {
	var group errgroup.Group
	group.SetLimit(parallelRequests)
	for _, item := range items {
		group.Go(func() error { return do(item) })
	}
	return group.Wait()
}

// numbered lists, in rising order, the numbers of the objects that are named like the given one.
func numbered(ctx context.Context, s store.Store, example string) ([]int, error) {
	names, err := s.List(ctx, path.Dir(example)+"/")
	var numbers []int
	for _, name := range names {
		if number, err := strconv.ParseUint(strings.TrimSuffix(name, path.Ext(example)), 10, 31); err == nil {
			numbers = append(numbers, int(number))
		}
	}
	slices.Sort(numbers)
	return numbers, err
}

// unbroken counts the numbers that run from 0 with no gap.
func unbroken(numbers []int) (count int) {
	for count < len(numbers) && numbers[count] == count {
		count++
	}
	return count
}

func span(from, to int) (numbers []int) {
	for number := from; number < to; number++ {
		numbers = append(numbers, number)
	}
	return numbers
}

func trackIDs(m *manifest.Manifest) (ids []string) {
	for _, track := range m.Tracks {
		ids = append(ids, track.ID)
	}
	return ids
}
