package search

import (
	"math"
	"slices"
)

// undecidedWeight favours, for a split, the links that the relaxation has between two levels.
const undecidedWeight = 3

// A tree is a branch and bound search. It first decides, link by link, the
// channel or silence, and then halves the ranges of levels.
//
// The state of a node has each decided link at the least level left to it, so
// its slacks bound what any other link can still do.
type tree struct {
	*state
	relaxation
	ceiling []int // by decided link: the highest level left to it
	trail   []bounds
	slacks  []float64 // the slacks of the nodes above

	// Only plans worth more than floor are looked for. found is told of each,
	// with floor raised to its worth; the plan is only lent.
	floor   float64
	found   func([]Choice)
	proceed func(work int) bool
	stopped bool
	plan    []Choice
}

// bounds are the levels that were left to a link before a branch.
type bounds struct {
	link    int
	least   Choice
	ceiling int
}

func newTree(m *Model) *tree {
	t := &tree{state: newState(m), ceiling: make([]int, len(m.links)), plan: make([]Choice, len(m.links))}
	t.prices = make([]float64, len(m.headroom))
	return t
}

// search looks for the best levels of the links in the state, together with the
// best choices of the open links. It reports whether it got to the end.
func (t *tree) search(open []int) bool {
	t.stopped = false
	t.branch(open, nobody, off, 0)
	return !t.stopped
}

// plant makes the root from a plan: its links keep their channels, and may take any level.
func (t *tree) plant(plan []Choice) {
	for j, choice := range plan {
		if t.plan[j] = choice; choice != off {
			o := t.option(j, choice.Channel)
			t.plan[j].Level, t.ceiling[j] = o.Low, o.top()
		}
	}
	t.reset(t.plan)
}

// estimate bounds the worth of the root's links, without branching.
func (t *tree) estimate() float64 {
	t.enlist(nil)
	return t.worth() + t.solve(t.state, 0)
}

// branch visits the node where link j is also held between least and ceiling.
func (t *tree) branch(open []int, j int, least Choice, ceiling int) {
	if t.stopped = t.stopped || !t.proceed(t.flush()+nodeWork); t.stopped {
		return
	}
	trail, saved, before := len(t.trail), len(t.slacks), t.score
	t.slacks = append(t.slacks, t.slack...)
	if j != nobody {
		t.restrict(j, least, ceiling)
	}
	t.visit(open)
	for _, undo := range slices.Backward(t.trail[trail:]) {
		t.record(undo.link, undo.least)
		t.ceiling[undo.link] = undo.ceiling
	}
	copy(t.slack, t.slacks[saved:])
	t.trail, t.slacks, t.score = t.trail[:trail], t.slacks[:saved], before
}

func (t *tree) restrict(j int, least Choice, ceiling int) {
	t.trail = append(t.trail, bounds{j, t.choices[j], t.ceiling[j]})
	t.ceiling[j] = ceiling
	if least != t.choices[j] {
		t.set(j, least)
	}
}

// visit bounds a node and branches on it. It may reorder open.
func (t *tree) visit(open []int) {
	if !t.feasible() {
		return
	}
	open, plain, unpriced := t.enlist(open)
	enough := t.floor + t.epsilon - t.worth() - unpriced
	if plain <= enough {
		return
	}
	gap := t.solve(t.state, enough) - enough
	if gap <= 0 {
		return
	}
	if len(open) == 0 {
		gap -= t.tryBids()
	}
	if gap <= 0 {
		return
	}
	t.narrow(gap)
	if len(open) > 0 {
		t.decide(open)
	} else {
		t.split()
	}
}

// enlist makes the bidders, and drops from open the links that fit nowhere; the
// most valuable comes first. It returns what the bidders would add if each could
// have all the slack, and the same for open links that still have a choice of channel.
func (t *tree) enlist(open []int) (left []int, plain, unpriced float64) {
	t.bidders = t.bidders[:0]
	add := func(j, c, low, high int) {
		b := bidder{link: j, channel: c, low: low, high: high, optional: t.choices[j] == off, bonus: t.Bonus}
		b.watts, b.value = t.links[j].Watts, t.option(j, c).Value
		_, value := b.at(high)
		t.bidders, plain = append(t.bidders, b), plain+value
	}
	for c := range t.tuned {
		for _, j := range t.on(c) {
			if low := t.choices[j].Level; low < t.ceiling[j] {
				if high := min(t.ceiling[j], t.highest(j, c)); high > low {
					add(j, c, low, high)
				}
			}
		}
	}
	kept, most := 0, math.Inf(-1)
	for k, j := range open {
		best, value, fits := t.bestFit(j)
		switch fits {
		case 0:
			continue
		case 1:
			add(j, best.Channel, t.option(j, best.Channel).Low, best.Level)
		default:
			unpriced += value + t.Bonus
		}
		open[k], open[kept] = open[kept], j
		if value > most {
			open[kept], open[0], most = open[0], j, value
		}
		kept++
	}
	return open[:kept], plain, unpriced
}

// tryBids offers the bidders' own levels as a plan, and returns by how much that raised the floor.
func (t *tree) tryBids() float64 {
	worth := t.worth()
	for k := range t.bidders {
		_, value := t.bidders[k].at(t.bidders[k].level)
		worth += value
	}
	if worth <= t.floor || slices.ContainsFunc(t.rows, func(r row) bool { return t.demand(r) > t.slack[r.receiver] }) {
		return 0
	}
	copy(t.plan, t.choices)
	for _, b := range t.bidders {
		t.plan[b.link].Level = b.level
	}
	gain := worth - t.floor
	t.floor = worth
	t.found(t.plan)
	return gain
}

// narrow drops the levels that, at the present prices, lose more than the gap.
func (t *tree) narrow(gap float64) {
	for k := range t.bidders {
		b := &t.bidders[k]
		if b.optional {
			continue
		}
		least, low, high := b.profit(b.level)-gap, b.level, b.level
		for low > b.low && b.profit(low-1) > least {
			low--
		}
		for high < b.high && b.profit(high+1) > least {
			high++
		}
		t.work += narrowWork * (2 + high - low)
		t.restrict(b.link, Choice{b.channel, low}, high)
	}
}

// decide branches on the first open link.
func (t *tree) decide(open []int) {
	j := open[0]
	for c := range t.tuned {
		if o := t.option(j, c); t.highest(j, c) >= o.Low {
			t.branch(open[1:], j, Choice{c, o.Low}, o.top())
		}
	}
	t.branch(open[1:], nobody, off, 0)
}

// split branches on the level of the link that pays most at any one receiver:
// once its level is known, rounding it can no longer hide in the bound.
func (t *tree) split() {
	link, level, most := nobody, 0, -1.0
	for k := range t.bidders {
		b := &t.bidders[k]
		if t.choices[b.link].Level == t.ceiling[b.link] {
			continue
		}
		pays := 0.0
		for _, r := range t.rows {
			pays = max(pays, t.prices[r.receiver]*r.gains[k]*b.watts[b.level])
		}
		if b.undecided() {
			pays *= undecidedWeight
		}
		if pays > most {
			link, level, most = b.link, b.level, pays
		}
	}
	t.work += len(t.bidders) * len(t.rows)
	if link == nobody {
		// Narrowing left one plan, which the next node tries.
		if len(t.bidders) > 0 {
			t.branch(nil, nobody, off, 0)
		}
		return
	}
	least, ceiling := t.choices[link], t.ceiling[link]
	level = min(level+1, ceiling)
	t.branch(nil, link, Choice{least.Channel, level}, ceiling)
	t.branch(nil, link, least, level-1)
}
