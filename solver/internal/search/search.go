package search

import "math"

// A Result is a feasible plan.
type Result struct {
	Choices []Choice
	// Gap bounds how much better any plan is. It is 0 for a plan proved optimal.
	Gap float64
}

// Run searches from the current plan. order says which links to try first.
func Run(m *Model, current []Choice, order []int, budget *Budget, _ uint64) Result {
	s := newState(m)
	s.approach(current)
	for _, j := range order {
		s.load(j)
		for c := range s.tuned {
			if s.choices[j] == off && s.highest(j, c) >= s.option(j, c).Low {
				s.set(j, Choice{c, s.option(j, c).Low})
			}
		}
	}
	for raised := true; raised && budget.Spend(len(order)); {
		raised = false
		for j, choice := range s.choices {
			if choice != off && s.highest(j, choice.Channel) > choice.Level {
				s.set(j, Choice{choice.Channel, choice.Level + 1})
				raised = true
			}
		}
	}
	s.settle()
	return Result{s.choices, math.Inf(1)}
}
