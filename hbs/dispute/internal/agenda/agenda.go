// Package agenda keeps timers that are plain values, in the order in which they ring.
package agenda

import (
	"cmp"
	"container/heap"
	"iter"
	"time"
)

// An Agenda has each timer at most once. The zero value is empty.
type Agenda[T comparable] struct {
	items map[T]*item[T]
	queue queue[T]
	made  int
}

type item[T any] struct {
	timer  T
	at     time.Time
	number int // keeps the order of equals
	index  int // in the queue
}

// Wake sets a timer, unless it rings sooner.
func (a *Agenda[T]) Wake(timer T, at time.Time) {
	if set := a.items[timer]; set != nil && !at.Before(set.at) {
		return
	}
	if a.Cancel(timer); a.items == nil {
		a.items = make(map[T]*item[T])
	}
	a.made++
	a.items[timer] = &item[T]{timer: timer, at: at, number: a.made}
	heap.Push(&a.queue, a.items[timer])
}

// Cancel removes a timer, if it is set.
func (a *Agenda[T]) Cancel(timer T) {
	if set := a.items[timer]; set != nil {
		heap.Remove(&a.queue, set.index)
		delete(a.items, timer)
	}
}

// Next returns when the first timer rings, if any is set.
func (a *Agenda[T]) Next() (time.Time, bool) {
	if len(a.queue) == 0 {
		return time.Time{}, false
	}
	return a.queue[0].at, true
}

// Due removes and yields the timers whose time has come, also those that are set meanwhile.
func (a *Agenda[T]) Due(now time.Time) iter.Seq[T] {
	return func(yield func(T) bool) {
		for len(a.queue) > 0 && !a.queue[0].at.After(now) {
			timer := a.queue[0].timer
			if a.Cancel(timer); !yield(timer) {
				return
			}
		}
	}
}

type queue[T any] []*item[T]

func (q queue[T]) Len() int { return len(q) }

func (q queue[T]) Less(i, j int) bool {
	return cmp.Or(q[i].at.Compare(q[j].at), q[i].number-q[j].number) < 0
}

func (q queue[T]) Swap(i, j int) {
	q[i], q[j] = q[j], q[i]
	q[i].index, q[j].index = i, j
}

func (q *queue[T]) Push(x any) {
	added := x.(*item[T])
	added.index, *q = len(*q), append(*q, added)
}

func (q *queue[T]) Pop() any {
	end := len(*q) - 1
	last := (*q)[end]
	(*q)[end], *q = nil, (*q)[:end]
	return last
}
