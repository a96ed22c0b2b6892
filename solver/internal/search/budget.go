package search

import (
	"context"
	"math"
	"time"
)

// clockEvery is the work between two readings of the clock: some 20 µs.
const clockEvery = 10_000

// WorkPerMillisecond is about what one core does.
const WorkPerMillisecond = 400_000

// What steps cost in units of work, beside one for each gain that they read.
const (
	recordWork    = 8   // noting a link's choice
	loopWork      = 10  // starting a pass over a channel
	moveWork      = 60  // drawing and judging a move
	copiedByWork  = 8   // slacks that one unit saves
	gainWork      = 2   // turning a loss into a gain
	levelWork     = 4   // valuing a level on a channel
	blockedWork   = 4   // asking whether a link can rise
	nodeWork      = 40  // entering a node of the tree
	narrowWork    = 3   // ruling out a level
	bidWork       = 20  // a bidder's answer to new prices
	profitWork    = 4   // adding a bidder to a bound
	setWork       = 20  // an entry in a partition's table
	leastSetWork  = 100 // all that such an entry takes, at the least
	groupWork     = 500 // making a link part of a group's model
	transposeWork = 1   // copying a gain for the sweeper
	offerWork     = 6   // a link's first look at a channel in a sweep

	// The receivers that a pass of a sweep covers in one unit.
	lanesByWork      = 14
	plainLanesByWork = 2
)

// leastPerPair is the work, for each pair of links, that a plan worth having takes.
const leastPerPair = 13

// Limits end a search at the first that is met. Zero is no limit.
type Limits struct {
	Work int64
	Time time.Duration
	// Elapsed is the clock that Time is on.
	Elapsed func() time.Duration
}

// A Budget counts work, in units of about one multiply-add with its loads.
type Budget struct {
	ctx               context.Context
	limits            Limits
	used, nextReading int64
	spent             float64 // the share of the nearer limit, at the last reading
}

// NewBudget returns a budget that also ends when ctx does.
func NewBudget(ctx context.Context, limits Limits) *Budget {
	return &Budget{ctx: ctx, limits: limits, nextReading: clockEvery}
}

// Spend records work, and reports whether there is any budget left.
func (b *Budget) Spend(work int) bool {
	if b.used += int64(work); b.used >= b.nextReading {
		b.read()
	}
	return b.spent < 1
}

// Used returns the work recorded so far.
func (b *Budget) Used() int64 { return b.used }

func (b *Budget) read() {
	b.nextReading = b.used + clockEvery
	if b.limits.Work > 0 {
		b.spent = float64(b.used) / float64(b.limits.Work)
	}
	if b.limits.Time > 0 {
		b.spent = max(b.spent, float64(b.limits.Elapsed())/float64(b.limits.Time))
	}
	if b.ctx.Err() != nil {
		b.spent = 1
	}
}

// whole is about the work that the whole budget stands for.
func (b *Budget) whole() float64 {
	work := math.Inf(1)
	if b.limits.Work > 0 {
		work = float64(b.limits.Work)
	}
	if b.limits.Time > 0 {
		work = min(work, WorkPerMillisecond*float64(b.limits.Time)/float64(time.Millisecond))
	}
	return work
}

// left is about the work that is left.
func (b *Budget) left() float64 { return b.whole() * (1 - b.spent) }

// Links returns how many links the budget is enough for. It is better spent on a
// good plan for those than on reading all the gains of more.
func (b *Budget) Links() int {
	now := *b // a few links get their plan before the first reading, however late it is
	now.read()
	return max(largestGroup, int(min(math.MaxInt32, math.Sqrt(max(0, now.left())/leastPerPair))))
}

// A slice is a part of a budget: some work, or the rest up to a share of the
// whole, whichever ends first.
type slice struct {
	*Budget
	usedBefore, work   int64
	spentBefore, until float64
}

func (b *Budget) slice(work int64, until float64) slice {
	return slice{b, b.used, work, b.spent, min(1, until)}
}

// upTo is the slice that ends at a share of the whole.
func (b *Budget) upTo(share float64) slice { return b.slice(math.MaxInt64, share) }

// Part returns a Spend that says no once a share of the whole is spent.
func (b *Budget) Part(share float64) func(work int) bool { return b.upTo(share).spend }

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
