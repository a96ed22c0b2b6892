package search

import (
	"math/rand/v2"
	"slices"
)

// Temperatures, in units of a link's value at its least level. At a minimum
// SINR of 10 dB, one dB of power is worth about 0.09.
const (
	hot  = 0.35 // links come and go
	warm = 0.1  // levels change, and little else
	cold = 0.03

	// A plan from the sweeper is good already, and is only refined.
	tepid  = 0.07
	frozen = 0.018
)

// movesPerTemperature spares most moves the cost of working out a new one.
const movesPerTemperature = 16

// annealedBonus caps, in the same units, the bonus that the annealer feels. The
// true one would wall in every plan that serves many links.
const annealedBonus = 3

// An annealer walks among feasible plans. Each move forces a change on one
// link, turns down or evicts whoever is in the way, and hands out the room that
// is left, so that even a move across a crowded channel lands on a good plan.
type annealer struct {
	*state
	rng    *rand.Rand
	usable [][]int // by link: the channels that it can use
	unit   float64 // the mean value of a link at its least level
	bonus  float64
	turn   int // the link that the last move was about

	// blocker is, by link, the receiver that last kept it from rising. It usually
	// still does, which takes one multiplication to see.
	blocker []int

	// The move under way.
	threshold  score    // what it must reach to stand
	journal    []change // what it did, oldest first
	savedSlack []float64
	eased      []bool // by channel: whether less is heard there than before
	rising     []int
}

type change struct {
	link int
	from Choice
}

func newAnnealer(s *state, seed uint64) *annealer {
	n := len(s.links)
	return &annealer{
		state: s, rng: rand.New(rand.NewPCG(seed, 0)), usable: make([][]int, n), blocker: make([]int, n),
		savedSlack: make([]float64, len(s.slack)), eased: make([]bool, len(s.tuned)),
	}
}

// survey prepares for annealing the links that are loaded.
func (a *annealer) survey() {
	options := 0
	for j := range a.links {
		for c := range a.links[j].On {
			if o := a.option(j, c); o.usable() {
				a.usable[j] = append(a.usable[j], c)
				a.unit += o.Value[o.Low]
				options++
			}
		}
	}
	a.unit /= float64(max(1, options))
	a.bonus = min(a.Bonus, annealedBonus*a.unit)
}

// anneal cools from one temperature to another over the slice, and returns the best plan on the way.
func (a *annealer) anneal(part slice, start, end float64) []Choice {
	best, bestScore := slices.Clone(a.choices), a.score
	temperature := 0.0
	for moves := 0; part.spend(a.flush()); moves++ {
		if moves%movesPerTemperature == 0 {
			temperature = a.unit * between(start, end, part.progress())
		}
		// Metropolis's rule, with the dice thrown first so that a lost move can stop early.
		before := a.score
		a.threshold = score{before.served, before.rate - temperature*a.rng.ExpFloat64()}
		a.journal = a.journal[:0]
		copy(a.savedSlack, a.slack)
		a.work += moveWork + len(a.slack)/copiedByWork
		if !a.move() || a.behind(0) {
			for _, undo := range slices.Backward(a.journal) {
				a.record(undo.link, undo.from)
			}
			copy(a.slack, a.savedSlack)
			a.score = before
		} else if a.score.over(bestScore, a.Bonus) > 0 {
			copy(best, a.choices)
			bestScore = a.score
		}
	}
	return best
}

// behind reports whether the move is more than so many links short of standing.
func (a *annealer) behind(links float64) bool {
	return a.score.over(a.threshold, a.bonus) < -links*(a.unit+a.bonus)
}

// change is set, in a way that can be undone.
func (a *annealer) change(j int, to Choice) {
	from := a.choices[j]
	a.journal = append(a.journal, change{j, from})
	if from != off && (to.Channel != from.Channel || to.Level < from.Level) {
		for _, near := range a.into[from.Channel] {
			a.eased[near.channel] = true
		}
	}
	a.set(j, to)
}
