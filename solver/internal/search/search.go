package search

import (
	"math"
	"slices"
)

// RealGain is the share of an average link's rate that a plan must gain to
// replace the current one. A quarter of a dB is worth about 1%.
const RealGain = 0.005

// The start. Work is in the budget's units, and shares are of the whole budget.
const (
	// Loading leaves a share of the rest for each link, up to a most, to the steps that make a plan of them.
	sharePerLink = 1.0 / 1000
	mostLeft     = 0.4
	// Where sweeps will follow, a greedy plan is made only if there is this much work for each pair of links.
	greedyFrom = 200
)

// The prover's first turn is enough for a few links, which then need no other search at all.
const (
	firstTurnWork  = 20_000
	firstTurnShare = 0.05
)

// The prover's work, for each unit of work in a round.
const (
	firstProof    = 0.25
	quickProof    = 4
	possibleProof = 0.4
	unlikelyProof = 0.1 // it only lowers the bound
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

// A run is one search. The prover leads, and gives way to a round of the search
// for better plans whenever it has had its share.
type run struct {
	*Model
	budget   *Budget
	best     *incumbent
	annealer *annealer
	sweeper  *sweeper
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
	r := &run{Model: m, budget: budget, best: newIncumbent(m), annealer: newAnnealer(s, seed), round: firstRoundPerPair * m.pairs()}
	bound := math.Inf(1)
	if r.start(order) {
		bound = r.prove()
	}
	for more := true; more && bound > r.best.worth+m.epsilon; {
		more = r.search()
	}
	s.adopt(r.best.choices)
	if s.score.over(keptScore, m.Bonus) <= RealGain*keptScore.rate/float64(max(1, keptScore.served)) {
		s.adopt(kept)
	}
	gap := bound - s.worth()
	if gap <= provedWithin*m.epsilon {
		gap = 0
	}
	return Result{s.choices, gap}
}

// start loads the links and makes a first plan, and reports whether it got through
// them all. A greedy plan admits each link that fits at its least level, and shares
// out the room that is left. Among many links, a short budget goes to sweeps at once.
func (r *run) start(order []int) (finished bool) {
	a, loaded, links := r.annealer, 0, len(order)
	greedy := links <= largestGroup || r.budget.left() >= greedyFrom*r.pairs()
	part := r.budget.upTo(1 - (1-r.budget.spent)*min(mostLeft, float64(links)*sharePerLink))
	for ; loaded < links && part.spend(a.flush()); loaded++ {
		j := order[loaded]
		if a.work += a.load(j); !greedy || a.choices[j] != off {
			continue
		}
		if best, _, fits := a.bestFit(j); fits > 0 {
			a.set(j, Choice{best.Channel, a.option(j, best.Channel).Low})
		}
	}
	if greedy {
		a.fillAll()
	}
	if r.best.offer(a.choices); !greedy {
		r.sweep()
	}
	return loaded == links
}

func (m *Model) pairs() float64 { return float64(len(m.links) * len(m.links)) }

// prove returns a bound on the worth of any plan.
func (r *run) prove() float64 {
	r.turn = r.budget.slice(max(firstTurnWork, int64(firstProof*firstRoundPerPair*r.pairs())), r.budget.spent+firstTurnShare)
	return prove(r.Model, r.best, r.budget, r.proceed)
}

// proceed charges the prover's work, and reports whether it may go on.
func (r *run) proceed(work int) bool {
	if r.turn.spend(work) {
		return true
	}
	share := unlikelyProof
	if r.provesQuickly() {
		share = quickProof
	} else if r.mayProve() {
		share = possibleProof
	}
	before := r.budget.used
	work = math.MaxInt // what is too little for a round is the prover's
	if r.search() {
		work = int(share * float64(r.budget.used-before))
	}
	r.turn = r.budget.slice(int64(work), 1)
	return r.budget.Spend(0)
}
