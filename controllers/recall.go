package controllers

import (
	"context"
	"reflect"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/resourceversion"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// recentSize bounds each of the memories that spare the API server. What falls out costs a request.
const recentSize = 4096

func newRecent[K comparable, V any]() *lru.Cache[K, V] {
	recent, _ := lru.New[K, V](recentSize) // Only a size below 1 fails.
	return recent
}

// get reads from the cache, unless that has yet to show the operator's own last write.
func (o *operator) get(ctx context.Context, key types.NamespacedName, into client.Object) error {
	if err := o.client.Get(ctx, key, into); err != nil {
		return err
	}
	if version, ok := o.written.Get(into.GetUID()); ok {
		if order, err := resourceversion.CompareResourceVersion(into.GetResourceVersion(), version); err != nil || order < 0 {
			return o.reread(ctx, into)
		}
	}
	return nil
}

// reread replaces an object with what the API server has.
func (o *operator) reread(ctx context.Context, object client.Object) error {
	key := client.ObjectKeyFromObject(object)
	// Decoding would keep the fields that the newer version lacks.
	reflect.ValueOf(object).Elem().SetZero()
	return o.live.Get(ctx, key, object)
}

// wrote takes an object as the API server has returned it from a write.
func (o *operator) wrote(object client.Object) {
	o.written.Add(object.GetUID(), object.GetResourceVersion())
}

type question struct {
	owner      types.UID
	generation int64
	topic      string
}

type answer struct {
	value any
	at    time.Time
}

// recall is for what a resource needs and no watch reports. While its spec stays the same,
// a look that succeeded is not repeated within Pace.Recheck.
func recall[V any](o *operator, owner resource, topic string, look func() (V, error)) (V, error) {
	asked, now := question{owner.GetUID(), owner.GetGeneration(), topic}, time.Now()
	if last, ok := o.answers.Get(asked); ok && now.Sub(last.at) < o.pace.Recheck {
		return last.value.(V), nil
	}
	value, err := look()
	if err == nil {
		o.answers.Add(asked, answer{value, now})
	}
	return value, err
}
