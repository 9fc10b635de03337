package metrics

import (
	"context"
	"errors"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/shoalvideo/shoal/internal/store"
)

// Store returns a store whose use is counted.
func (r *Registry) Store(s store.Store) store.Store {
	c := countedStore{
		store: s,
		operations: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "shoal_store_operations_total", Help: "Operations on the store.",
		}, []string{"operation", "result"}),
		bytes: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "shoal_store_bytes_total", Help: "Objects that were read from the store or written to it.",
		}, []string{"operation"}),
	}
	// A rate misses the first count of a series that did not start at zero.
	for _, operation := range []string{"get", "put", "list", "delete"} {
		c.operations.WithLabelValues(operation, "error")
	}
	r.registry.MustRegister(c.operations, c.bytes)
	return c
}

// Volume adds the size and the free space of the file system that holds a directory, where they are known.
func (r *Registry) Volume(dir string) {
	read := func(free bool) func(string, Emit) {
		return func(dir string, emit Emit) {
			if size, available, known := space(dir); known && free {
				emit(available)
			} else if known {
				emit(size)
			}
		}
	}
	r.registry.MustRegister(Table(func() string { return dir },
		Labelled("shoal_origin_volume_size_bytes", "The size of the file system that holds the store.", nil, read(false)),
		Labelled("shoal_origin_volume_free_bytes", "What can still be written to it.", nil, read(true)),
	))
}

type countedStore struct {
	store             store.Store
	operations, bytes *prometheus.CounterVec
}

func (c countedStore) Get(ctx context.Context, key string) ([]byte, error) {
	data, err := c.store.Get(ctx, key)
	return data, c.count("get", len(data), err)
}

func (c countedStore) Put(ctx context.Context, key string, data []byte) error {
	return c.count("put", len(data), c.store.Put(ctx, key, data))
}

func (c countedStore) List(ctx context.Context, prefix string) ([]string, error) {
	names, err := c.store.List(ctx, prefix)
	return names, c.count("list", 0, err)
}

func (c countedStore) Delete(ctx context.Context, keyOrPrefix string) error {
	return c.count("delete", 0, c.store.Delete(ctx, keyOrPrefix))
}

func (c countedStore) count(operation string, size int, err error) error {
	result := "ok"
	switch {
	case errors.Is(err, store.ErrNotFound):
		result = "not_found"
	case errors.Is(err, context.Canceled):
		result = "canceled"
	case err != nil:
		result = "error"
	case size > 0:
		c.bytes.WithLabelValues(operation).Add(float64(size))
	}
	c.operations.WithLabelValues(operation, result).Inc()
	return err
}
