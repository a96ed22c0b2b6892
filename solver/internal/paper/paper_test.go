package paper

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestKnapsackMatchesBruteForce(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var sack knapsack
	for range 200 {
		items, capacity := make([]item, rng.IntN(9)), rng.IntN(30)
		for i := range items {
			items[i] = item{id: i, weight: rng.IntN(15), value: float64(1 + rng.IntN(9))}
		}
		worth := func(set int) (value float64) {
			weight := 0
			for i, it := range items {
				if set>>i&1 == 1 {
					weight, value = weight+it.weight, value+it.value
				}
			}
			if weight > capacity {
				return -1
			}
			return value
		}
		best, packed := 0.0, 0
		for set := range 1 << len(items) {
			best = max(best, worth(set))
		}
		for _, id := range sack.pack(items, capacity) {
			packed |= 1 << id
		}
		if worth(packed) != best {
			t.Fatalf("%v in %d: packed %g, want %g", items, capacity, worth(packed), best)
		}
	}
}

// With all gains 1, Headroom is the paper's β and Power its a.
func TestSelectByHand(t *testing.T) {
	users := []User{
		{Power: 3, Capacity: 1, Headroom: 10},
		{Power: 4, Capacity: 1, Headroom: 3},
		{Power: 5, Capacity: 1, Headroom: 3},
		{Power: 8, Capacity: 1.5, Headroom: 3},
		{Power: 1, Capacity: 1, Headroom: 2},
	}
	// Row 0 drops user 4, as ⌊2/3⌋ is 0, and packs 4 + 5 into 10 in preference to 8.
	// No other row does better: each has room for user 0 at most.
	got := Select(users, func(int, int) float64 { return 1 }, func(int) bool { return true })
	if want := []bool{true, true, true, false, false}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
