package routing

import (
	"container/list"
	"time"
)

// A queue holds values by key until their deadlines. All its values wait
// equally long, so the order of arrival is the order of expiry.
type queue[K comparable, V any] struct {
	order list.List // of *queued[K, V]
	byKey map[K]*list.Element
}

type queued[K comparable, V any] struct {
	key      K
	value    V
	deadline time.Time
}

// push adds a key that is not in the queue.
func (q *queue[K, V]) push(key K, value V, deadline time.Time) {
	if q.byKey == nil {
		q.byKey = map[K]*list.Element{}
	}
	q.byKey[key] = q.order.PushBack(&queued[K, V]{key, value, deadline})
}

func (q *queue[K, V]) get(key K) (value V, ok bool) {
	if e, ok := q.byKey[key]; ok {
		return e.Value.(*queued[K, V]).value, true
	}
	return value, false
}

// remove takes out a key that is in the queue.
func (q *queue[K, V]) remove(key K) {
	q.order.Remove(q.byKey[key])
	delete(q.byKey, key)
}

// first returns the entry that expires next, or nil.
func (q *queue[K, V]) first() *queued[K, V] {
	if e := q.order.Front(); e != nil {
		return e.Value.(*queued[K, V])
	}
	return nil
}

// due returns the first entry if it has expired, or else nil.
func (q *queue[K, V]) due(now time.Time) *queued[K, V] {
	if e := q.first(); e != nil && !e.deadline.After(now) {
		return e
	}
	return nil
}
