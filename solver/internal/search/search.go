package search

import (
	"math"
	"slices"
)

// realGain is the share of an average link's rate that a plan must gain to
// replace the current one. A quarter of a dB is worth about 1%.
const realGain = 0.005

// A Result is a feasible plan.
type Result struct {
	Choices []Choice
	// Gap bounds how much better any plan is. It is 0 for a plan proved optimal.
	Gap float64
}

// An incumbent is the best plan so far.
type incumbent struct {
	choices []Choice
	worth   float64
	scratch *state
}

func newIncumbent(m *Model) *incumbent {
	s := newState(m)
	return &incumbent{choices: slices.Clone(s.choices), scratch: s}
}

// offer takes a plan if, summed afresh, it is better.
func (b *incumbent) offer(choices []Choice) {
	s := b.scratch
	copy(s.choices, choices)
	if s.settle(); s.worth() > b.worth+s.epsilon {
		copy(b.choices, s.choices)
		b.worth = s.worth()
	}
}

// A run is one search. The prover leads, and gives way to a round of annealing
// whenever it has had its share. Rounds start short and grow, so that there is
// a well-cooled plan whenever the budget ends.
type run struct {
	*Model
	budget   *Budget
	best     *incumbent
	annealer *annealer
	polisher *tree
	rounds   int
	round    float64 // the work of the next round
	turn     slice   // the prover's
}

// Run searches from the current plan. order says which links to try first.
func Run(m *Model, current []Choice, order []int, budget *Budget, seed uint64) Result {
	s := newState(m)
	s.approach(current)
	kept, keptScore := slices.Clone(s.choices), s.score
	r := &run{Model: m, budget: budget, best: newIncumbent(m), annealer: newAnnealer(s, seed)}
	bound := math.Inf(1)
	if r.start(order) {
		bound = r.improve()
	}
	s.adopt(r.best.choices)
	if s.score.over(keptScore, m.Bonus) <= realGain*keptScore.rate/float64(max(1, keptScore.served)) {
		s.adopt(kept)
	}
	gap := bound - s.worth()
	if gap <= 4*m.epsilon {
		gap = 0
	}
	return Result{s.choices, gap}
}

// start loads the links, admits each that fits at its least level, and shares
// out the room that is left. It reports whether it got through them all.
func (r *run) start(order []int) (finished bool) {
	a, loaded := r.annealer, 0
	// Sharing out can't stop half way, so among many links it is left a part of the budget.
	until := 1 - min(0.4, float64(len(order))/1000)
	for part := r.budget.slice(math.MaxInt64, until); loaded < len(order) && part.spend(a.flush()); loaded++ {
		j := order[loaded]
		if a.work += a.load(j); a.choices[j] != off {
			continue
		}
		if best, _, fits := a.bestFit(j); fits > 0 {
			a.set(j, Choice{best.Channel, a.option(j, best.Channel).Low})
		}
	}
	for c := range a.eased {
		a.eased[c] = true
	}
	if len(order) > 0 {
		a.fill(order[0])
	}
	r.best.offer(a.choices)
	return loaded == len(order)
}

// improve returns a bound on the worth of any plan.
func (r *run) improve() float64 {
	n := float64(len(r.links))
	r.round = 150 * n * n
	// The first turn is enough for a few links, which then need no annealing at all.
	r.turn = r.budget.slice(max(20_000, int64(r.round/4)), r.budget.spent+0.05)
	bound := prove(r.Model, r.best, r.budget, r.proceed)
	for bound > r.best.worth+r.epsilon && r.budget.Spend(1) {
		r.anneal()
	}
	return bound
}

// proceed charges the prover's work, and reports whether it may go on.
func (r *run) proceed(work int) bool {
	if r.turn.spend(work) {
		return true
	}
	share := 0.1 // no proof is likely, only a better bound
	if r.provesQuickly() {
		share = 4
	} else if len(r.links)*len(r.into) <= 48 {
		share = 0.4
	}
	work = int(share * r.round)
	r.anneal()
	r.turn = r.budget.slice(int64(work), 1)
	return r.budget.Spend(0)
}

// anneal runs one round, and then looks briefly for the best levels for its outcome.
func (r *run) anneal() {
	const lastCall = 0.98 // of the budget: the last round ends here, to leave time for its levels
	a := r.annealer
	if r.budget.spent >= lastCall {
		r.budget.Spend(clockEvery)
		return
	}
	if r.rounds == 0 {
		a.survey()
		r.polisher = newTree(r.Model)
	}
	// Hot rounds look elsewhere and warm ones refine the incumbent. The more
	// links, the less of what a hot round undoes is recovered within it.
	r.rounds++
	from, start := r.best.choices, warm
	if n := len(r.links); n <= 200 && r.rounds%2 == 1 {
		if start = hot; n <= 32 {
			from = slices.Repeat([]Choice{off}, n)
		}
	}
	a.reset(from)
	plan := a.anneal(r.budget.slice(int64(r.round), lastCall), start)
	r.best.offer(plan)
	if len(r.links) <= largestGroup {
		t := r.polisher
		t.plant(plan)
		t.floor, t.found, t.proceed = r.best.worth, r.best.offer, r.budget.slice(int64(r.round/10)+1, 1).spend
		t.search(nil)
	}
	r.round *= 1.2
}
