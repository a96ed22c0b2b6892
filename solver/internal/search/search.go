package search

import (
	"math"
	"slices"
)

// realGain is the share of an average link's rate that a plan must gain to
// replace the current one. A quarter of a dB is worth about 1%.
const realGain = 0.005

// How the budget is shared. Work is in the budget's units, and shares are of the whole budget.
const (
	// Sharing out room can't stop half way, so admission leaves it a share for each link, up to a most.
	sharingPerLink = 1.0 / 1000
	mostForSharing = 0.4

	firstRoundPerPair = 150 // the work of the first round of annealing, for each pair of links
	roundGrowth       = 1.2
	lastCall          = 0.98 // the last round ends here, to leave time for its levels

	// The prover's first turn is enough for a few links, which then need no annealing at all.
	firstTurnWork  = 20_000
	firstTurnShare = 0.05
)

// The work of other steps, for each unit of work in a round of annealing.
const (
	firstProof    = 0.25
	quickProof    = 4
	possibleProof = 0.4
	unlikelyProof = 0.1 // it only lowers the bound
	polishing     = 0.1
)

// Sizes of problem at which the search changes its ways.
const (
	mostOptionsToProve = 48  // links × channels
	mostLinksToHeat    = 200 // the more links, the less of what a hot round undoes is recovered within it
	mostLinksToRestart = 32  // hot rounds start from silence
)

// provedWithin is the gap, in epsilons, that the roundings of a proof can add up to.
const provedWithin = 4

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
	if gap <= provedWithin*m.epsilon {
		gap = 0
	}
	return Result{s.choices, gap}
}

// start loads the links, admits each that fits at its least level, and shares
// out the room that is left. It reports whether it got through them all.
func (r *run) start(order []int) (finished bool) {
	a, loaded := r.annealer, 0
	until := 1 - min(mostForSharing, float64(len(order))*sharingPerLink)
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
	r.round = firstRoundPerPair * n * n
	r.turn = r.budget.slice(max(firstTurnWork, int64(firstProof*r.round)), r.budget.spent+firstTurnShare)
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
	share := unlikelyProof
	if r.provesQuickly() {
		share = quickProof
	} else if len(r.links)*len(r.into) <= mostOptionsToProve {
		share = possibleProof
	}
	work = int(share * r.round)
	r.anneal()
	r.turn = r.budget.slice(int64(work), 1)
	return r.budget.Spend(0)
}

// anneal runs one round, and then looks briefly for the best levels for its outcome.
func (r *run) anneal() {
	a := r.annealer
	if r.budget.spent >= lastCall {
		r.budget.Spend(clockEvery)
		return
	}
	if r.rounds == 0 {
		a.survey()
		r.polisher = newTree(r.Model)
	}
	// Hot rounds look elsewhere and warm ones refine the incumbent.
	r.rounds++
	from, start := r.best.choices, warm
	if n := len(r.links); n <= mostLinksToHeat && r.rounds%2 == 1 {
		if start = hot; n <= mostLinksToRestart {
			from = slices.Repeat([]Choice{off}, n)
		}
	}
	a.reset(from)
	plan := a.anneal(r.budget.slice(int64(r.round), lastCall), start)
	r.best.offer(plan)
	if len(r.links) <= largestGroup {
		t := r.polisher
		t.plant(plan)
		t.floor, t.found, t.proceed = r.best.worth, r.best.offer, r.budget.slice(int64(polishing*r.round)+1, 1).spend
		t.search(nil)
	}
	r.round *= roundGrowth
}
