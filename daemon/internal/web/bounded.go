package web

import (
	"slices"
	"sync"
)

// A bell wakes everyone who waits for it, and never waits for them.
type bell struct {
	mu   sync.Mutex
	rung chan struct{}
}

// next returns a channel that the next ring closes. Take it before looking at
// what the bell announces, and no change can slip between the two.
func (b *bell) next() <-chan struct{} {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.rung == nil {
		b.rung = make(chan struct{})
	}
	return b.rung
}

func (b *bell) ring() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.rung != nil {
		close(b.rung)
		b.rung = nil
	}
}

// seats bound how many requests of a kind are served at once.
type seats chan struct{}

func (s seats) take() bool {
	select {
	case s <- struct{}{}:
		return true
	default:
		return false
	}
}

func (s seats) leave() { <-s }

// A ring keeps the newest items, bounded in number and in summed size. The very
// newest is kept whatever its size. Items are never modified once added.
type ring[T any] struct {
	maxCount, maxSize int
	sizeOf            func(T) int

	mu    sync.Mutex
	items []T
	size  int
	added uint64
}

func (r *ring[T]) add(item T) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.items, r.size, r.added = append(r.items, item), r.size+r.sizeOf(item), r.added+1
	drop := 0
	for ; drop < len(r.items)-1 && (len(r.items)-drop > r.maxCount || r.size > r.maxSize); drop++ {
		r.size -= r.sizeOf(r.items[drop])
	}
	r.items = slices.Delete(r.items, 0, drop)
}

// A cursor is a reader's place in a ring: the number of items added before it.
type cursor uint64

// end returns the cursor of a reader that wants only what is yet to come.
func (r *ring[T]) end() cursor {
	r.mu.Lock()
	defer r.mu.Unlock()
	return cursor(r.added)
}

// read returns the kept items from c on, oldest first, and moves c past them.
func (r *ring[T]) read(c *cursor) []T {
	r.mu.Lock()
	defer r.mu.Unlock()
	unread := int(min(r.added-uint64(*c), uint64(len(r.items))))
	*c = cursor(r.added)
	return append([]T{}, r.items[len(r.items)-unread:]...)
}

func (r *ring[T]) all() []T { return r.read(new(cursor)) }
