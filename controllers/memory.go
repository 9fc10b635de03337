package controllers

import (
	"sync"

	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
)

// memory keeps a value for each resource between reconciliations. It is safe for concurrent
// use; the values need not be, since one resource is never reconciled twice at once.
type memory[V any] struct {
	mu      sync.Mutex
	entries map[types.NamespacedName]*remembered[V]
}

type remembered[V any] struct {
	uid   types.UID
	value V
}

// of returns the zero value for a resource that is new, even if its name is not.
func (m *memory[V]) of(r client.Object) *V {
	m.mu.Lock()
	defer m.mu.Unlock()
	key := client.ObjectKeyFromObject(r)
	if entry := m.entries[key]; entry == nil || entry.uid != r.GetUID() {
		if m.entries == nil {
			m.entries = map[types.NamespacedName]*remembered[V]{}
		}
		m.entries[key] = &remembered[V]{uid: r.GetUID()}
	}
	return &m.entries[key].value
}

func (m *memory[V]) forget(key types.NamespacedName) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.entries, key)
}
