package search

import "time"

// clockEvery is the work between two readings of the clock: some 20 µs.
const clockEvery = 10_000

// WorkPerMillisecond is about what one core does.
const WorkPerMillisecond = 400_000

// What steps cost in units of work, beside one for each gain that they read.
const (
	recordWork   = 8   // noting a link's choice
	loopWork     = 10  // starting a pass over a channel
	moveWork     = 60  // drawing and judging a move
	copiedByWork = 8   // slacks that one unit saves
	gainWork     = 5   // turning a loss into a gain
	levelWork    = 4   // valuing a level on a channel
	blockedWork  = 4   // asking whether a link can rise
	nodeWork     = 40  // entering a node of the tree
	narrowWork   = 3   // ruling out a level
	bidWork      = 20  // a bidder's answer to new prices
	profitWork   = 4   // adding a bidder to a bound
	setWork      = 20  // an entry in a partition's table
	leastSetWork = 100 // all that such an entry takes, at the least
	groupWork    = 500 // making a link part of a group's model
)

// A Budget counts work, in units of about one multiply-add with its loads.
type Budget struct {
	used, limit, nextReading int64
	start, deadline          time.Time
	spent                    float64 // the share of the nearer limit, at the last reading
}

// NewBudget returns a budget with a limit on work, a deadline, or both. Zero is no limit.
func NewBudget(work int64, deadline time.Time) *Budget {
	b := &Budget{limit: work, deadline: deadline, nextReading: clockEvery}
	if !deadline.IsZero() {
		b.start = time.Now()
	}
	return b
}

// Spend records work, and reports whether there is any budget left.
func (b *Budget) Spend(work int) bool {
	b.used += int64(work)
	if b.used >= b.nextReading {
		b.nextReading = b.used + clockEvery
		if b.limit > 0 {
			b.spent = float64(b.used) / float64(b.limit)
		}
		if !b.deadline.IsZero() {
			b.spent = max(b.spent, float64(time.Since(b.start)+1)/float64(max(1, b.deadline.Sub(b.start))))
		}
	}
	return b.spent < 1
}

// affords reports whether about that much work is left.
func (b *Budget) affords(work int64) bool {
	return (b.limit == 0 || b.limit-b.used >= work) &&
		(b.deadline.IsZero() || time.Until(b.deadline).Milliseconds() >= work/WorkPerMillisecond)
}

// A slice is a part of a budget: some work, or the rest up to a share of the
// whole, whichever ends first.
type slice struct {
	*Budget
	usedBefore, work   int64
	spentBefore, until float64
}

func (b *Budget) slice(work int64, until float64) slice {
	return slice{b, b.used, work, b.spent, until}
}

// progress runs from 0 to 1 over the slice.
func (s slice) progress() float64 {
	if s.spent >= s.until {
		return 1
	}
	return max(float64(s.used-s.usedBefore)/float64(s.work), (s.spent-s.spentBefore)/(s.until-s.spentBefore))
}

func (s slice) spend(work int) bool {
	s.Spend(work)
	return s.spent < s.until && s.used-s.usedBefore < s.work
}
