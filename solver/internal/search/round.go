package search

import (
	"math"
	"slices"
)

// lastCall is the share of the budget at which the last round ends, to leave time for its levels.
const lastCall = 0.98

// Rounds of annealing alone.
const (
	firstRoundPerPair  = 150 // the work of the first, for each pair of links
	roundGrowth        = 1.2
	mostLinksToRestart = 32  // hot rounds start from silence
	polishing          = 0.1 // the work on its levels, for each unit of work in a round
)

// Rounds of sweeps.
const (
	firstSweeps = 1500 // the work of the first, in sweeps
	sweepGrowth = 2
	stretch     = 3 // a round takes all that is left, unless that is so many times its work

	// A round of k² times so many sweeps has k coolings.
	sweepsToCool = 50
	// The last cooling of a round starts this far on the way to cold.
	mildestReheat = 0.3
	// With only so many sweeps there is no time to recover from a hot start, so a cooling starts half way.
	hurried = 2
	// Annealing gets this share of a round of at least so many sweeps, and less of a shorter one.
	annealingShare = 0.35
	sweepsToAnneal = 240

	// The work, for each pair of links, of making a plan feasible and of summing one afresh.
	mendPerPair = 2
	sumPerPair  = 0.5
)

// search runs a round of the search for better plans, if the budget is enough for one.
func (r *run) search() (ran bool) {
	if r.budget.spent >= lastCall || r.rounds > 0 && r.budget.left() < 2*mendPerPair*r.pairs() {
		return false
	}
	if r.mayProve() {
		r.anneal()
	} else {
		r.sweep()
	}
	return true
}

// begin counts a round, and prepares for the first.
func (r *run) begin() {
	if r.rounds++; r.rounds == 1 {
		r.annealer.survey()
	}
}

// anneal is a round for few links. Rounds start short and grow, so that the
// prover soon has a good plan to beat. Hot ones look elsewhere, and warm ones
// refine the incumbent.
func (r *run) anneal() {
	r.begin()
	from, start := r.best.choices, warm
	if r.rounds%2 == 1 {
		if start = hot; len(r.links) <= mostLinksToRestart {
			from = slices.Repeat([]Choice{off}, len(r.links))
		}
	}
	r.annealer.reset(from)
	plan := r.annealer.anneal(r.budget.slice(int64(r.round), lastCall), start, cold)
	r.best.offer(plan)
	r.polish(plan, polishing*r.round)
	r.round *= roundGrowth
}

// polish looks briefly for the best levels for a plan's channels.
func (r *run) polish(plan []Choice, work float64) {
	if r.polisher == nil {
		r.polisher = newTree(r.Model)
	}
	t := r.polisher
	t.plant(plan)
	t.floor, t.found, t.proceed = r.best.worth, r.best.offer, r.budget.slice(int64(work)+1, 1).spend
	t.search(nil)
}

// sweep is a round for many links. Sweeps cool the plan, and annealing refines it.
func (r *run) sweep() {
	a, b := r.annealer, r.budget
	if r.begin(); r.sweeper == nil {
		r.sweeper = newSweeper(a)
		r.round = firstSweeps * r.sweeper.sweepWork()
		b.Spend(a.flush())
	}
	share := r.round / b.whole()
	if left := max(0, lastCall-b.spent); stretch*share > left {
		share = left
	}
	end, sweeps := b.spent+share, share*b.whole()/r.sweeper.sweepWork()
	plan := r.cool(sweeps, end-share*annealingShare*min(1, sweeps/sweepsToAnneal))
	if end -= sumPerPair * r.pairs() / b.whole(); b.spent < end {
		a.reset(plan)
		plan = a.anneal(b.upTo(end), tepid, frozen)
	}
	r.best.offer(plan)
	b.Spend(r.best.scratch.flush())
	r.round *= sweepGrowth
}

// cool returns the best of the coolings that a round of so many sweeps has, up
// to a share of the budget. Each starts from the best before it, and less hot.
func (r *run) cool(sweeps, until float64) []Choice {
	a, b := r.annealer, r.budget
	// Mending can't stop half way, so the budget for it is set aside.
	mending := mendPerPair * r.pairs() / b.whole()
	coolings := max(1, math.Round(math.Sqrt(sweeps/sweepsToCool)))
	best, worth := slices.Clone(r.best.choices), math.Inf(-1)
	for k := 0.0; k == 0 || k < coolings && b.spent < until; k++ {
		start := max(mildestReheat*k/coolings, hurried/(hurried+sweeps))
		plan := slices.Clone(best)
		r.sweeper.cool(plan, b.upTo(b.spent+(until-b.spent)/(coolings-k)-mending), start)
		if a.mend(plan); a.worth() > worth {
			copy(best, a.choices)
			worth = a.worth()
		}
		b.Spend(a.flush())
	}
	return best
}
