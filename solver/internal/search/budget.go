package search

import "time"

// clockEvery is the work between two readings of the clock: some 20 µs.
const clockEvery = 10_000

// A Budget counts work, in units of about one multiply-add with its loads.
type Budget struct {
	used, limit, nextReading int64
	deadline                 time.Time
	over                     bool
}

// NewBudget returns a budget with a limit on work, a deadline, or both. Zero is no limit.
func NewBudget(work int64, deadline time.Time) *Budget {
	return &Budget{limit: work, deadline: deadline, nextReading: clockEvery}
}

// Spend records work, and reports whether there is any budget left.
func (b *Budget) Spend(work int) bool {
	b.used += int64(work)
	if b.used >= b.nextReading && !b.over {
		b.nextReading = b.used + clockEvery
		b.over = b.limit > 0 && b.used >= b.limit || !b.deadline.IsZero() && time.Now().After(b.deadline)
	}
	return !b.over
}
