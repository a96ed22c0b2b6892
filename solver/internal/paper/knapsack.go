package paper

import "slices"

type item struct {
	id, weight int
	value      float64
}

// A knapsack solves 0-1 knapsack problems, and keeps its tables between them.
type knapsack struct {
	best  []float64 // by capacity: the most value among the items so far
	taken []bool    // by item and capacity: whether that value takes the item
}

// pack returns the ids of the most valuable items that fit (equation 13).
func (k *knapsack) pack(items []item, capacity int) (ids []int) {
	width := capacity + 1
	k.best, k.taken = zeroed(k.best, width), zeroed(k.taken, width*len(items))
	for t, it := range items {
		best, taken := k.best, k.taken[t*width:][:width]
		for room := capacity; room >= it.weight; room-- {
			if with := best[room-it.weight] + it.value; with > best[room] {
				best[room], taken[room] = with, true
			}
		}
	}
	for t, it := range slices.Backward(items) {
		if k.taken[t*width+capacity] {
			ids = append(ids, it.id)
			capacity -= it.weight
		}
	}
	return ids
}

func zeroed[T any](s []T, n int) []T {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}
